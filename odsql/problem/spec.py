"""The keys and types of a problem file. `Problem` checks what they mean together."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from math import inf
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictInt,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from odsql.problem.search_options import OPTIONS, SearchOptions

Value = bool | int | float | str
Setting = Value | tuple[Value | None, ...] | None
"""What a variable or parameter is set to. An array is a tuple, and None is inactive or unknown."""

MAX_MEMBERS = 10_000
MAX_DRAWS = 10_000


def _lower(word: object) -> object:
    return word.strip().lower() if isinstance(word, str) else word


def _neighbourhood(name: str) -> str:
    name = name.strip()
    if re.fullmatch(r"s(0|[1-9]\d*)?", name, re.IGNORECASE):
        return name.upper()
    if name.lower() in ("auto", "grow"):
        return name.lower()
    raise ValueError(f"'{name}' is not a neighbourhood. Use S1, S2, ..., S0, S, auto or grow")


def _radius(given: object) -> object:
    """Check the radius here, since the error of a union would list each of its three forms."""
    numbers = given.values() if isinstance(given, Mapping) else given
    for number in numbers if isinstance(numbers, Iterable) else [0 if given is None else given]:
        if isinstance(number, bool) or not isinstance(number, Real) or not 0 <= float(number) < 1e9:
            raise ValueError("give a number of steps that is 0 or more, or one for each variable")
    return given


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"'{text}' is not a regular expression: {error}") from None
    return text


def _statistic(given: object) -> object:
    is_quantile = isinstance(given, float) and 0 < given < 1
    if not is_quantile and _lower(given) not in ("mean", "sd", "worst"):
        raise ValueError('give "mean", "sd", "worst", or a quantile between 0 and 1')
    return _lower(given)


def _text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _key(value: object) -> object:
    return str(value) if isinstance(value, Value) else value


_Keyword = BeforeValidator(_lower)
_SPELLINGS = {"neighborhood": "neighbourhood"}
_Name = Annotated[str, BeforeValidator(_text)]
_Pattern = Annotated[str, AfterValidator(_pattern)]
_Command = Annotated[list[Annotated[str, BeforeValidator(_text)]], Field(min_length=1)]
_List = Annotated[list[Value], Field(min_length=1)]
_Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]


class Section(BaseModel):
    """A table of the problem file. Its keys may be written in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            return data
        folded = {_lower(key): value for key, value in data.items()}
        if len(folded) < len(data):
            raise ValueError("a key is given twice, in different letter case")
        return folded


class Described(Section):
    """A section with words for people, which never change a result."""

    label: str | None = None
    description: str | None = None


class VariableSpec(Described):
    first: StrictInt | _Number | None = Field(default=None, alias="from")
    last: StrictInt | _Number | None = Field(default=None, alias="to")
    step: StrictInt | _Number | None = None
    resolution: StrictInt | _Number | None = None
    values: list[Value] | None = None
    choices: list[Value] | None = None
    catalogue: str | list[dict[str, Value | None]] | None = Field(
        default=None, validation_alias=AliasChoices("catalogue", "catalog")
    )
    key: str | None = None
    order_by: str | None = None
    read: dict[str, Value | list[Value]] = {}
    """Options of the table reader, for a catalogue that is ambiguous without them."""
    aliases: SkipJsonSchema[dict[str, str]] = {}
    """The names given to a catalogue's columns that differ from others in letter case alone."""
    where: str | None = None
    """A formula over a catalogue's columns and a member's own row. Only what passes is a value."""
    count: Annotated[StrictInt, Field(ge=1, le=MAX_MEMBERS)] | None = None
    """The number of members, which makes the variable an array."""
    of: str | None = None
    """A table among the parameters, for each of whose rows the variable has a member."""
    when: str | None = None
    """A formula over other variables and parameters. Where it is false, this one is inactive."""
    labels: list[str] | dict[Annotated[str, BeforeValidator(_key)], str] | str | None = None
    """Names for the values: in their order, by value, or as a catalogue's column."""
    member_labels: list[str] | None = None
    """Names for an array's members, one for each."""
    unit: str | None = None


class ParameterSpec(Described):
    value: Value | _List | None = None
    table: str | list[dict[str, Value | None]] | None = None
    """A table with a row for each member, in place of a value."""
    key: str | None = None
    """The table's column that names the members; by default the first."""
    labels: str | None = None
    """The table's column with words for the members; by default the key."""
    read: dict[str, Value | list[Value]] = {}
    """Options of the table reader, for a `table` that is ambiguous without them."""
    unit: str | None = None
    sd: _Number | list[_Number] | None = None
    """The standard deviation, or one for each member. It makes the parameter uncertain."""
    distribution: Annotated[Literal["normal", "lognormal", "uniform"], _Keyword] | None = None
    between: tuple[_Number, _Number] | list[tuple[_Number, _Number]] | None = None
    """The ends of a uniform distribution, or those of each member."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.value is None) == (self.table is None):
            raise ValueError("give either a value or a table")
        if self.table is None and (self.key or self.labels or self.read):
            raise ValueError("key, labels and read belong to a table")
        return self

    @model_validator(mode="after")
    def _can_scatter(self) -> Self:
        if self.sd is None and self.between is None:
            if self.distribution:
                raise ValueError("a distribution needs `sd`, or `between` if it is uniform")
            return self
        values = self.value if isinstance(self.value, list) else [self.value]
        if any(
            isinstance(value, bool | str | None) or not math.isfinite(value) for value in values
        ):
            raise ValueError("only numbers can be uncertain")
        if self.between and (self.sd is not None or self.distribution not in (None, "uniform")):
            raise ValueError("`between` is a uniform distribution, and takes no `sd` or other")
        given: Any = self.sd if self.between is None else self.between
        spreads = given if isinstance(given, list) else [given] * len(values)
        if len(spreads) != len(values):
            raise ValueError(f"give one `sd` or `between`, or one for each of {len(values)} values")
        for value, spread in zip(values, spreads, strict=True):
            if self.between and not spread[0] <= value <= spread[1]:
                raise ValueError(f"`between` must run upwards, and hold the value {value}")
            if not self.between and spread < 0:
                raise ValueError("`sd` cannot be negative")
        return self


class UncertaintySpec(Section):
    noise: bool | None = None
    """Whether the same inputs give different results. Left out, `guided` may find out."""
    draws: Annotated[StrictInt, Field(ge=2, le=MAX_DRAWS)] | None = None
    """The fewest draws that a design on the front has."""


class TableRows(BaseModel):
    """A table of members once it is read, which is how a study keeps it."""

    key: str
    labels: str
    columns: dict[str, list[Any]]
    units: dict[str, str]
    aliases: dict[str, str]
    label: str | None


class FromColumn(Section):
    """The values of an array's members, as they stand in a column of its table."""

    column: str


class FormulaSpec(Described):
    formula: str
    unit: str | None = None
    over: _Name | None = None
    """How it is taken over the scenarios: "worst", "mean", "min", "max", "abs", or one's name."""


class EvaluatorSpec(Section):
    python: str | Callable[..., Any] | None = None
    command: _Command | None = None
    commands: Annotated[list[_Command], Field(min_length=1)] | None = None
    workbook: str | None = None
    table: str | None = None
    manual: bool = False
    interpreter: str | None = None
    """Another Python, in which `python` and `details` run."""
    cells: dict[str, str] = {}
    """A workbook's cells for inputs that have no defined name there."""
    version: Annotated[str, BeforeValidator(_text)] = "1"
    timeout: Annotated[_Number, Field(gt=0)] | None = None
    retries: int = Field(default=0, ge=0)
    retry_on: _Pattern | None = None
    inputs: list[str] | None = None
    assume: dict[str, Value | _List] = {}
    watch: list[str] = []
    templates: list[str] = []
    keep: Annotated[Literal["all", "failed"], _Keyword] = "all"
    read: dict[str, Value | list[Value]] = {}
    """Options of the table reader, for a `table` that is ambiguous without them."""
    details: str | Callable[..., Any] | None = None
    """A function of the same inputs that gives tables and pictures of a chosen variant."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [self.python, self.command, self.commands, self.workbook, self.table]
        if sum(kind is not None for kind in kinds) + self.manual != 1:
            raise ValueError(
                "give exactly one of python, command, commands, workbook, table and manual"
            )
        return self


class OutputSpec(Described):
    unit: str | None = None
    type: Annotated[Literal["number", "integer", "text", "boolean"], _Keyword] | None = None
    file: str | None = None
    cell: str | None = None
    pattern: _Pattern | None = None
    take: Annotated[Literal["first", "last", "min", "max", "all"], _Keyword] = "last"
    of: str | None = None
    """The variable or the table that it belongs to, member by member."""
    against: str | None = None
    """The list along which it runs, which makes it a curve."""
    ragged: bool = False
    """Whether it is a list whose length may differ between evaluations."""
    over: _Name | None = None
    """How it is taken over the scenarios: "worst", "mean", "min", "max", "abs", or one's name."""


class ObjectiveSpec(Described):
    minimise: str | None = Field(
        default=None, validation_alias=AliasChoices("minimise", "minimize")
    )
    maximise: str | None = Field(
        default=None, validation_alias=AliasChoices("maximise", "maximize")
    )
    over: _Name = "worst"
    """How it is taken over the scenarios: "worst", "mean", or the name of one."""
    statistic: Annotated[str | float, BeforeValidator(_statistic)] | None = None
    """How it is taken over the draws: "mean", "sd", "worst", or a quantile."""
    unit: str | None = None


class ListedRows(BaseModel):
    """A constraint's table once it is read, which is how a study keeps it."""

    file: str | None
    combinations: dict[str, list[Any]]
    implied: bool
    """Whether the table is the evaluator's, which implies the constraint."""


class ConstraintSpec(Described):
    formula: str | None = None
    tolerance: Annotated[_Number, Field(ge=0)] = 0.0
    over: Annotated[Literal["worst", "mean"], _Keyword] = "worst"
    """Whether it must hold in every scenario, or for their mean."""
    chance: Annotated[_Number, Field(gt=0, lt=1)] | None = None
    """The share of the draws in which it must hold."""
    statistic: Annotated[Literal["worst", "mean"], _Keyword] | None = None
    """Whether it must hold in every draw, or for their mean."""
    table: str | list[dict[str, Value | _List | None]] | SkipJsonSchema[ListedRows] | None = None
    """A stock list: the only combinations that exist of the variables that name its columns."""
    read: dict[str, Value | list[Value]] = {}
    """Options of the table reader, for a `table` that is ambiguous without them."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.formula is None) == (self.table is None):
            raise ValueError("give either a formula or a table")
        if self.chance and (self.statistic or self.over == "mean"):
            raise ValueError("a chance holds in every scenario, and takes no `statistic` or `over`")
        return self


class PreferenceSpec(Section):
    weights: dict[str, _Number] | None = None
    scale: Annotated[Literal["range", "max"], _Keyword] = "range"


class SearchSpec(Section, SearchOptions):
    @model_validator(mode="before")
    @classmethod
    def _spell_alike(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            return data
        return {_SPELLINGS.get(str(_lower(key)), key): value for key, value in data.items()}

    @field_validator(*OPTIONS, mode="wrap")
    @classmethod
    def _check(cls, given: object, typed: Callable[[object], Any], info: ValidationInfo) -> Any:
        name = str(info.field_name)
        value = typed(_radius(given) if name == "radius" else _lower(given))
        least = OPTIONS[name].least
        if least is not None and value is not None and not least <= value < inf:
            raise ValueError(f"it should be {least} or more, not {value}")
        return _neighbourhood(value) if name == "neighbourhood" else value


class StageSpec(SearchSpec, Described):
    vary: Annotated[list[str], Field(min_length=1)] | None = None
    start: dict[str, Value | _List | FromColumn] = {}
    objectives: Annotated[list[str], Field(min_length=1)] | None = None
    parameters: dict[str, Value | _List] = {}
    scenarios: Annotated[list[_Name], Field(min_length=1)] | None = None


def _short_form(kind: Any, key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: {key: value} if isinstance(value, kind) else value)


class ProblemSpec(Described):
    name: str
    baseline: dict[str, Value | _List | FromColumn] | None = None
    variables: Annotated[
        dict[str, Annotated[VariableSpec, _short_form((list, tuple, range), "values")]],
        Field(min_length=1),
    ]
    parameters: dict[str, Annotated[ParameterSpec, _short_form((Value, list), "value")]] = {}
    tables: SkipJsonSchema[dict[str, TableRows]] = {}
    """The parameters that name tables, once those are read."""
    scenarios: str | dict[_Name, dict[str, Value | _List]] = {}
    """Parameter values by scenario, or the path of a table that has a scenario in each row."""
    uncertainty: UncertaintySpec = UncertaintySpec()
    evaluator: EvaluatorSpec | None = None
    outputs: dict[str, OutputSpec] | None = None
    formulas: dict[str, Annotated[FormulaSpec, _short_form(str, "formula")]] = {}
    objectives: Annotated[dict[str, ObjectiveSpec], Field(min_length=1)]
    constraints: dict[str, Annotated[ConstraintSpec, _short_form(str, "formula")]] = {}
    preference: PreferenceSpec = PreferenceSpec()
    search: SearchSpec = SearchSpec()
    stages: list[StageSpec] = []
