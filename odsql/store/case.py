"""A variant with its parameters, in every form that it takes between the user and the disk."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from odsql.problem.names import split_name
from odsql.problem.problem import Problem
from odsql.problem.spec import Value

Values = Mapping[str, Value | None]


class Case(NamedTuple):
    """What one evaluation is of: a variant, under the parameters of a stage."""

    variant: Values
    """The value of each variable."""
    inputs: Values
    """What the evaluator receives, with a catalogue's columns under names like 'tube.area'."""
    stage: int
    design: str
    """The variant as it is stored, in JSON."""
    identity: str
    """The inputs as they are stored and looked up, in JSON."""

    @classmethod
    def of(cls, problem: Problem, values: Values, stage: int) -> Self:
        """Return the case of `values`, which give every variable and parameter."""
        inputs = {}
        for name in problem.inputs:
            if name in values:
                inputs[name] = values[name]
            else:
                variable, column = split_name(name)
                inputs[name] = (problem.catalogues[variable].row(values[variable]) or {})[column]
        variant = {name: values[name] for name in problem.variables}
        return cls(variant, inputs, stage, design_of(variant), identity_of(inputs))

    @classmethod
    def stored(cls, problem: Problem, design: str, identity: str, stage: int) -> Self:
        """Return the case of a stored evaluation, whose 8 is 8.0 again where the problem has it."""
        variant, inputs = json.loads(design), json.loads(identity)
        inputs = {name: inputs[name] for name in problem.inputs if name in inputs} | inputs
        for values in (variant, inputs):
            for name, value in values.items():
                column = problem.columns.get(name.lower())
                if isinstance(value, int) and column and column.type == "DOUBLE":
                    values[name] = float(value)
        return cls(variant, inputs, stage, design, identity)

    @property
    def arguments(self) -> dict[str, Any]:
        """The inputs as the evaluator takes them: a catalogue variable is a mapping of its row."""
        arguments: dict[str, Any] = {}
        for name, value in self.inputs.items():
            variable, column = split_name(name)
            if column:
                arguments.setdefault(variable, {})[column] = value
            else:
                arguments[name] = value
        return arguments


def design_of(variant: Values) -> str:
    """Return the JSON in which a variant is stored."""
    return json.dumps(variant)


def identity_of(inputs: Values) -> str:
    """Return JSON that is equal for equal inputs, in whatever order they come. 8 equals 8.0."""
    return json.dumps(
        {
            name: int(value) if isinstance(value, float) and value.is_integer() else value
            for name, value in sorted(inputs.items())
        }
    )
