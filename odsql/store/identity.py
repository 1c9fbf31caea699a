"""What identifies an evaluation, and how stored ones are matched to an edited problem."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from odsql.problem.problem import Problem
from odsql.problem.spec import Value
from odsql.problem.variables import sql_type

Values = Mapping[str, Value | None]

_KINDS = {"VARCHAR": "text", "BOOLEAN": "true or false"}


class Match(NamedTuple):
    """A stored evaluation as the present problem sees it."""

    design: dict[str, Any]
    inputs: str
    outdated: str | None


def inputs_of(problem: Problem, values: Values) -> dict[str, Value | None]:
    """What the evaluator receives for these variables and parameters, under names like 'a.b'."""
    inputs = {}
    for name in problem.inputs:
        variable, _, column = name.partition(".")
        row = problem.catalogues[variable].row(values[variable]) if column else None
        inputs[name] = row[column] if row else values[name]
    return inputs


def nested(inputs: Values) -> dict[str, Any]:
    """The inputs as the evaluator takes them: a catalogue variable is a mapping of its row."""
    whole: dict[str, Any] = {}
    for name, value in inputs.items():
        variable, _, column = name.partition(".")
        if column:
            whole.setdefault(variable, {})[column] = value
        else:
            whole[name] = value
    return whole


def identity(inputs: Values) -> str:
    """Equal for equal inputs, in whatever order they come: 8 is 8.0."""
    return json.dumps(
        {
            name: int(value) if isinstance(value, float) and value.is_integer() else value
            for name, value in sorted(inputs.items())
        }
    )


def signature(problem: Problem) -> object:
    """All that `match` depends on, so that stored evaluations are matched only when it changes."""
    received = {
        name: [
            [key, *(value for column, value in row.items() if f"{name}.{column}" in problem.inputs)]
            for key, row in zip(catalogue.values, catalogue.rows, strict=True)
        ]
        for name, catalogue in problem.catalogues.items()
    }
    kinds = {name: _kind_of(problem, name) for name in (*problem.variables, *problem.inputs)}
    names = [sorted(problem.variables), sorted(problem.spec.parameters)]
    return [problem.version, names, kinds, received, problem.assume, _is_narrowed(problem)]


def match(problem: Problem, design: Values, received: Values) -> Match:
    """Match an evaluation of the variant `design`, whose evaluator received `received`."""
    assumed = {name: value for name, value in problem.assume.items() if name not in received}
    known = {**assumed, **design, **{n: v for n, v in assumed.items() if n in problem.inputs}}
    known |= received
    inputs, faults = {}, []
    for name in problem.inputs:
        variable, _, column = name.partition(".")
        row = problem.catalogues[variable].row(known.get(variable)) if column else None
        if name in received or name in assumed:
            inputs[name] = known[name]
            if row and identity({name: row[column]}) != identity({name: known[name]}):
                faults.append(f"'{name}' has changed in the catalogue")
        elif row and variable in assumed and variable not in design:
            inputs[name] = row[column]
        elif row or not column or variable not in design:
            faults.append(f"'{name}' is a new input")
    faults += [
        f"'{name}' is no longer an input"
        for name, value in received.items()
        if name not in problem.inputs and not _may_drop(problem, name, value)
    ]
    retyped = [n for n in (*problem.variables, *inputs) if not _has_kind(problem, n, known.get(n))]
    faults += [f"'{name}' is now {_kind_of(problem, name)}" for name in retyped]
    present = {n: known[n] for n in problem.variables if n in known and n not in retyped}
    return Match(present, identity(received if faults else inputs), faults[0] if faults else None)


def fits(problem: Problem, design: Values) -> bool:
    """Whether a stored variant has the problem's variables, each of its present kind."""
    same_names = design.keys() == problem.variables.keys()
    return same_names and all(_has_kind(problem, name, value) for name, value in design.items())


def _kind_of(problem: Problem, name: str) -> str:
    return _KINDS.get(problem.columns[name.lower()].type or "", "a number")


def _has_kind(problem: Problem, name: str, value: object) -> bool:
    """A catalogue's column may mix kinds, and is compared cell by cell instead."""
    unknown = value is None or "." in name
    return unknown or _KINDS.get(sql_type(value), "a number") == _kind_of(problem, name)


def _is_narrowed(problem: Problem) -> bool:
    return not problem.spec.evaluator or problem.spec.evaluator.inputs is not None


def _may_drop(problem: Problem, name: str, value: object) -> bool:
    """Leaving a name out of `inputs` says that it never mattered. Deleting it does not."""
    if name in problem.assume:
        return problem.assume[name] == value
    return _is_narrowed(problem) and name.partition(".")[0].lower() in problem.columns
