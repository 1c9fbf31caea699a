"""A variant with its parameters, in every form that it takes between the user and the disk."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import repeat
from typing import Any, NamedTuple, Self

from odsql.problem.names import split_name
from odsql.problem.problem import Problem
from odsql.problem.spec import Setting
from odsql.problem.values import frozen

Values = Mapping[str, Setting]


class Case(NamedTuple):
    """What one evaluation is of: a variant, under the parameters of a stage."""

    variant: Values
    """The value of each variable."""
    inputs: Values
    """What the evaluator receives, with a catalogue's columns under names like 'tube.area'.

    An inactive variable stands as None under its own name, whatever columns it has.
    """
    stage: int
    design: str
    """The variant as it is stored, in JSON."""
    identity: str
    """The inputs as they are stored and looked up, in JSON."""
    scenario: int | None = None
    """The position among the stage's scenarios of the one that a search asked for."""
    aliases: tuple[tuple[str, str], ...] = ()
    """Other names for some inputs: a catalogue's `iy` beside its `Iy` is stored as `iy_2`."""

    @classmethod
    def of(cls, problem: Problem, values: Values, stage: int) -> Self:
        """Return the case of `values`, which give every parameter and each active variable."""
        values = problem.activity.settled(values) if problem.activity.rules else values
        inputs: dict[str, Setting] = {}
        for name in problem.inputs:
            if name in values:
                inputs[name] = values[name]
            elif values.get(variable := split_name(name)[0]) is None:
                inputs[variable] = None
            else:
                inputs[name] = problem.cell(name, values)
        variant = {name: values.get(name) for name in problem.variables}
        texts = design_of(variant), identity_of(inputs)
        return cls(variant, inputs, stage, *texts, aliases=_aliases(problem))

    @classmethod
    def many(cls, problem: Problem, columns: Mapping[str, list[Setting]], stage: int) -> list[Self]:
        """Return what `of` would for each row of `columns`, in which no variable is inactive.

        It is several times faster, since it encodes each distinct value of a column once.
        """
        inputs = {}
        for name in problem.inputs:
            own = columns[variable := split_name(name)[0]]
            cells = {
                value: problem.cell(name, {variable: value})
                for value in set(own)
                if name != variable
            }
            inputs[name] = list(map(cells.get, own)) if cells else own
        variants = {name: columns[name] for name in problem.variables}
        designs = _objects(variants, _text)
        identities = _objects(dict(sorted(inputs.items())), lambda value: _text(_as_whole(value)))
        return list(map(cls, _rows(variants), _rows(inputs), repeat(stage), designs, identities))

    @classmethod
    def stored(cls, problem: Problem, design: str, identity: str, stage: int) -> Self:
        """Return the case of a stored evaluation, whose 8 is 8.0 again where the problem has it."""
        variant, inputs = frozen(json.loads(design)), frozen(json.loads(identity))
        inputs = {name: inputs[name] for name in problem.inputs if name in inputs} | inputs
        for values in (variant, inputs):
            for name, value in values.items():
                column = problem.columns.get(name.lower())
                if column and column.type in ("DOUBLE", "DOUBLE[]"):
                    values[name] = _as_float(value)
        return cls(variant, inputs, stage, design, identity, aliases=_aliases(problem))

    @property
    def arguments(self) -> dict[str, Any]:
        """The inputs as the evaluator takes them: a catalogue variable is a mapping of its row.

        An array is a list of its members' values or rows, with None for an inactive member.
        """
        arguments: dict[str, Any] = {}
        aliased = {alias: self.inputs[name] for alias, name in self.aliases if name in self.inputs}
        for name, value in {**self.inputs, **aliased}.items():
            variable, column = split_name(name)
            if not column:
                arguments[name] = list(value) if isinstance(value, tuple) else value
            elif isinstance(keys := self.variant.get(variable), tuple) and isinstance(value, tuple):
                if variable not in arguments:
                    arguments[variable] = [None if key is None else {} for key in keys]
                for row, cell in zip(arguments[variable], value, strict=True):
                    if row is not None:
                        row[column] = cell
            else:
                arguments.setdefault(variable, {})[column] = value
        return arguments


def design_of(variant: Values) -> str:
    """Return the JSON in which a variant is stored."""
    return json.dumps(variant)


def identity_of(inputs: Values) -> str:
    """Return JSON that is equal for equal inputs, in whatever order they come. 8 equals 8.0."""
    return json.dumps({name: _as_whole(value) for name, value in sorted(inputs.items())})


def _aliases(problem: Problem) -> tuple[tuple[str, str], ...]:
    return tuple(
        (f"{name}.{alias}", f"{name}.{column}")
        for name in problem.catalogues
        for alias, column in problem.spec.variables[name].aliases.items()
    )


def _rows(columns: Mapping[str, list[Setting]]) -> Iterator[Values]:
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _objects(columns: Mapping[str, list[Setting]], encode: Callable[[Any], str]) -> Iterator[str]:
    """Yield each row as the JSON object that `json.dumps` would write."""
    members = []
    for name, values in columns.items():
        key = json.dumps(name)
        texts = {value: f"{key}: {encode(value)}" for value in set(values)}
        members.append(map(texts.__getitem__, values))
    return (f"{{{', '.join(row)}}}" for row in zip(*members, strict=True))


def _text(value: Any) -> str:
    is_number = type(value) is int or (type(value) is float and math.isfinite(value))
    return repr(value) if is_number else json.dumps(value)


def _as_whole(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    return list(map(_as_whole, value)) if isinstance(value, list | tuple) else value


def _as_float(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_float, value))
    return float(value) if isinstance(value, int) else value
