"""How a stored evaluation is matched to a problem that was edited since."""

from enum import Enum
from typing import Any, NamedTuple

from odsql.problem.names import split_name
from odsql.problem.problem import Problem
from odsql.problem.variables import sql_type
from odsql.store.case import Values, identity_of

_KINDS = {"VARCHAR": "text", "BOOLEAN": "true or false"}


class Mismatch(Enum):
    """Why an evaluation does not count for the problem, with the words that the views show."""

    CATALOGUE = "'{name}' has changed in the catalogue"
    NEW_INPUT = "'{name}' is a new input"
    LOST_INPUT = "'{name}' is no longer an input"
    KIND = "'{name}' is now {kind}"
    SURPLUS = "another evaluation has the same inputs"


class Match(NamedTuple):
    """A stored evaluation as the present problem sees it."""

    variant: dict[str, Any]
    identity: str
    mismatch: Mismatch | None = None
    explanation: str | None = None


def signature(problem: Problem) -> object:
    """Return all that `match` depends on. Evaluations are matched anew only when it changes."""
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
        variable, column = split_name(name)
        row = problem.catalogues[variable].row(known.get(variable)) if column else None
        if name in received or name in assumed:
            inputs[name] = known[name]
            if row and identity_of({name: row[column]}) != identity_of({name: known[name]}):
                faults.append((Mismatch.CATALOGUE, name))
        elif row and variable in assumed and variable not in design:
            inputs[name] = row[column]
        elif row or not column or variable not in design:
            faults.append((Mismatch.NEW_INPUT, name))
    faults += [
        (Mismatch.LOST_INPUT, name)
        for name, value in received.items()
        if name not in problem.inputs and not _may_drop(problem, name, value)
    ]
    retyped = [n for n in (*problem.variables, *inputs) if not _has_kind(problem, n, known.get(n))]
    faults += [(Mismatch.KIND, name) for name in retyped]
    present = {n: known[n] for n in problem.variables if n in known and n not in retyped}
    if not faults:
        return Match(present, identity_of(inputs))
    mismatch, name = faults[0]
    kind = _kind_of(problem, name) if mismatch is Mismatch.KIND else None
    return Match(
        present, identity_of(received), mismatch, mismatch.value.format(name=name, kind=kind)
    )


def fits(problem: Problem, design: Values) -> bool:
    """Return whether a stored variant has the problem's variables, each of its present kind."""
    same_names = design.keys() == problem.variables.keys()
    return same_names and all(_has_kind(problem, name, value) for name, value in design.items())


def _kind_of(problem: Problem, name: str) -> str:
    return _KINDS.get(problem.columns[name.lower()].type or "", "a number")


def _has_kind(problem: Problem, name: str, value: object) -> bool:
    """A catalogue's column may mix kinds, and is compared cell by cell instead."""
    unknown = value is None or bool(split_name(name)[1])
    return unknown or _KINDS.get(sql_type(value), "a number") == _kind_of(problem, name)


def _is_narrowed(problem: Problem) -> bool:
    return not problem.spec.evaluator or problem.spec.evaluator.inputs is not None


def _may_drop(problem: Problem, name: str, value: object) -> bool:
    """Leaving a name out of `inputs` says that it never mattered. Deleting it does not."""
    if name in problem.assume:
        return problem.assume[name] == value
    return _is_narrowed(problem) and split_name(name)[0].lower() in problem.columns
