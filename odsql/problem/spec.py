"""The keys and types of a problem file. `Problem` checks what they mean together."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictInt,
    model_validator,
)

from odsql.search.registry import METHODS

Value = bool | int | float | str


def _lower(word: object) -> object:
    return word.strip().lower() if isinstance(word, str) else word


def _neighbourhood(name: str) -> str:
    name = name.strip()
    if re.fullmatch(r"s(0|[1-9]\d*)?", name, re.IGNORECASE):
        return name.upper()
    if name.lower() in ("auto", "grow"):
        return name.lower()
    raise ValueError(f"'{name}' is not a neighbourhood. Use S1, S2, ..., S0, S, auto or grow")


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"'{text}' is not a regular expression: {error}") from None
    return text


def _text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


_Keyword = BeforeValidator(_lower)
if TYPE_CHECKING:
    _Method = str
else:
    _Method = Literal[*METHODS]
_Pattern = Annotated[str, AfterValidator(_pattern)]
_Command = Annotated[list[Annotated[str, BeforeValidator(_text)]], Field(min_length=1)]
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


class VariableSpec(Section):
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
    read: dict[str, Value] = {}
    """Options of the table reader, for a catalogue that is ambiguous without them."""
    unit: str | None = None


class EvaluatorSpec(Section):
    python: str | Callable[..., Any] | None = None
    command: _Command | None = None
    commands: Annotated[list[_Command], Field(min_length=1)] | None = None
    table: str | None = None
    manual: bool = False
    version: Annotated[str, BeforeValidator(_text)] = "1"
    timeout: Annotated[_Number, Field(gt=0)] | None = None
    retries: int = Field(default=0, ge=0)
    retry_on: _Pattern | None = None
    inputs: list[str] | None = None
    assume: dict[str, Value] = {}
    watch: list[str] = []
    templates: list[str] = []
    keep: Annotated[Literal["all", "failed"], _Keyword] = "all"
    read: dict[str, Value] = {}
    """Options of the table reader, for a `table` that is ambiguous without them."""
    details: str | Callable[..., Any] | None = None
    """A function of the same inputs that gives tables and pictures of a chosen variant."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [self.python, self.command, self.commands, self.table, self.manual or None]
        if sum(kind is not None for kind in kinds) != 1:
            raise ValueError("give exactly one of python, command, commands, table and manual")
        return self


class OutputSpec(Section):
    unit: str | None = None
    type: Annotated[Literal["number", "integer", "text", "boolean"], _Keyword] | None = None
    file: str | None = None
    pattern: _Pattern | None = None
    take: Annotated[Literal["first", "last", "min", "max"], _Keyword] = "last"


class ObjectiveSpec(Section):
    minimise: str | None = Field(
        default=None, validation_alias=AliasChoices("minimise", "minimize")
    )
    maximise: str | None = Field(
        default=None, validation_alias=AliasChoices("maximise", "maximize")
    )
    unit: str | None = None


class ConstraintSpec(Section):
    formula: str
    tolerance: Annotated[_Number, Field(ge=0)] = 0.0


class PreferenceSpec(Section):
    weights: dict[str, _Number] | None = None
    scale: Annotated[Literal["range", "max"], _Keyword] = "range"


class SearchSpec(Section):
    method: Annotated[_Method, _Keyword] = "guided"
    neighbourhood: Annotated[str, AfterValidator(_neighbourhood)] = Field(
        default="S1", validation_alias=AliasChoices("neighbourhood", "neighborhood")
    )
    budget: Annotated[int, Field(ge=0)] | None = None
    seed: int = Field(default=0, ge=0)
    depth: Annotated[int, Field(ge=1)] | None = None
    reach: int = Field(default=1, ge=1)
    predominance: Annotated[_Number, Field(ge=0)] = 0.0


class StageSpec(SearchSpec):
    vary: Annotated[list[str], Field(min_length=1)] | None = None
    start: dict[str, Value] = {}
    objectives: Annotated[list[str], Field(min_length=1)] | None = None
    parameters: dict[str, Value] = {}


def _short_form(kind: type | tuple[type, ...], key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: {key: value} if isinstance(value, kind) else value)


class ProblemSpec(Section):
    name: str
    variables: Annotated[
        dict[str, Annotated[VariableSpec, _short_form((list, tuple, range), "values")]],
        Field(min_length=1),
    ]
    parameters: dict[str, Value] = {}
    evaluator: EvaluatorSpec | None = None
    outputs: dict[str, OutputSpec] | None = None
    objectives: Annotated[dict[str, ObjectiveSpec], Field(min_length=1)]
    constraints: dict[str, Annotated[ConstraintSpec, _short_form(str, "formula")]] = {}
    preference: PreferenceSpec = PreferenceSpec()
    search: SearchSpec = SearchSpec()
    stages: list[StageSpec] = []
