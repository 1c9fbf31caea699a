"""How a stored evaluation is matched to a problem that was edited since."""

from enum import Enum
from typing import Any, NamedTuple

from odsql.problem.case import STAMP, identity_of
from odsql.problem.names import split_name
from odsql.problem.problem import Problem
from odsql.problem.spec import Setting
from odsql.problem.uncertainty import DRAW, SEED
from odsql.problem.values import Settings, frozen, has_gap
from odsql.problem.variables import common_type, sql_type

_KINDS = {"VARCHAR": "text", "BOOLEAN": "true or false"}


class Mismatch(Enum):
    """Why an evaluation does not count for the problem, with the words that the views show."""

    CATALOGUE = "'{name}' has changed in the catalogue"
    TABLE = "'{name}' has changed in its table"
    MOVED = "the rows of the table of '{name}' were moved, added or removed"
    NEW_INPUT = "'{name}' is a new input"
    LOST_INPUT = "'{name}' is no longer an input"
    KIND = "'{name}' is now {kind}"
    ACTIVE = "'{name}' applies now, but was inactive"
    INACTIVE = "'{name}' is inactive now, but had a value"
    SURPLUS = "another evaluation has the same inputs"


class Match(NamedTuple):
    """A stored evaluation as the present problem sees it."""

    variant: dict[str, Any]
    identity: str
    mismatch: Mismatch | None = None
    explanation: str | None = None
    narrowed: bool = False
    """Whether it counts although it received a variable that is inactive now."""


def signature(problem: Problem) -> object:
    """Return all that `match` depends on. Evaluations are matched anew only when it changes."""
    rules = problem.activity.rules
    read = {*problem.inputs, *(name for rule in rules for name in rule.reads)}
    received = {}
    for name, catalogue in problem.catalogues.items():
        columns = [column for column in catalogue.columns if f"{name}.{column}" in read]
        cells = ([row[column] for row in catalogue.rows] for column in columns)
        received[name] = list(zip(catalogue.values, *cells, strict=True))
    kinds = {name: _kind_of(problem, name) for name in (*problem.variables, *problem.inputs)}
    names = [sorted(problem.variables), sorted(problem.parameters)]
    facts = [problem.version, names, kinds, received, problem.assume, _is_narrowed(problem)]
    if problem.tables:
        facts += [problem.stamp, {name: table.digests for name, table in problem.tables.items()}]
    if rules:
        facts += [[rule.sql for rule in rules], [stage.parameters for stage in problem.stages]]
    return facts


def match(
    problem: Problem, design: Settings, received: Settings, stage: int, vouched: Settings | None
) -> Match:
    """Match an evaluation of the variant `design`, whose evaluator received `received`.

    `vouched` is the variant that it has counted for so far. It loses a variable that it received
    only where that one lacks it too, or where `vouched` is None.
    """
    design, given = unstamped(design), unstamped(received)
    given.pop(SEED, None)
    replicate = {DRAW: given.pop(DRAW)} if DRAW in given else {}
    assumed = {name: value for name, value in problem.assume.items() if name not in given}
    known = {**assumed, **design, **{n: v for n, v in assumed.items() if n in problem.inputs}}
    known |= given
    retyped = [
        n for n in (*problem.variables, *problem.inputs) if not _has_kind(problem, n, known.get(n))
    ]
    faults, narrowed = [], []
    if problem.activity.rules and not retyped:
        values = problem.stages[min(stage, len(problem.stages)) - 1].parameters | known
        lacking = map(problem.member_of, problem.lacking(values))
        faults += [(Mismatch.ACTIVE, name) for name, _ in lacking if name in design]
        active = _without_inactive(problem, values, known, given)
        narrowed = [split_name(name)[0] for name in given if active[1].get(name) != given[name]]
        narrowed = [name for name in narrowed if known.get(name) != active[0].get(name)]
        doubted = [n for n in narrowed if vouched is not None and vouched.get(n) != active[0][n]]
        faults += [(Mismatch.INACTIVE, name) for name in doubted]
        known, given = (known, given) if doubted else active
    elif lacking_value := [n for n, v in design.items() if n in problem.variables and has_gap(v)]:
        faults += [(Mismatch.ACTIVE, name) for name in lacking_value if not retyped]
    inputs: dict[str, Setting] = dict(problem.stamp) if problem.inputs else {}
    for name in problem.inputs:
        variable, column = split_name(name)
        cell = _catalogue_cell(problem, name, known) if column and variable not in retyped else None
        if variable in problem.variables and variable in known and known[variable] is None:
            inputs[variable] = None
        elif name in given or name in assumed:
            inputs[name] = known[name]
            if cell and identity_of({name: cell[0]}) != identity_of({name: known[name]}):
                faults.append(
                    (Mismatch.TABLE if variable in problem.tables else Mismatch.CATALOGUE, name)
                )
        elif cell and variable in assumed and variable not in design:
            inputs[name] = cell[0]
        elif cell or not column or variable not in design:
            faults.append((Mismatch.NEW_INPUT, name))
    faults += [
        (Mismatch.LOST_INPUT, name)
        for name, value in given.items()
        if name not in problem.inputs and name not in inputs and not _may_drop(problem, name, value)
    ]
    faults += [(Mismatch.KIND, name) for name in retyped]
    present = {n: known[n] for n in problem.variables if n in known and n not in retyped}
    if not faults:
        return Match(present, identity_of(inputs | replicate), narrowed=bool(narrowed))
    mismatch, name = faults[0]
    kind = _kind_of(problem, name) if mismatch is Mismatch.KIND else None
    identity = identity_of({key: value for key, value in received.items() if key != SEED})
    return Match(present, identity, mismatch, mismatch.value.format(name=name, kind=kind))


def fits(problem: Problem, design: Settings) -> bool:
    """Return whether a stored variant has the problem's variables, each of its present kind."""
    design = unstamped(design)
    same_names = design.keys() == problem.variables.keys()
    return same_names and all(_has_kind(problem, name, value) for name, value in design.items())


def unstamped(stored: Settings) -> dict[str, Setting]:
    return {name: value for name, value in frozen(stored).items() if name != STAMP}


def _without_inactive(
    problem: Problem, values: Settings, known: dict[str, Setting], given: dict[str, Setting]
) -> tuple[dict[str, Setting], dict[str, Setting]]:
    """Return what is known and what was received, without the variables that are inactive now."""
    settled, missing = problem.activity.settled(values), problem.lacking(values)
    known, given = dict(known), dict(given)
    for name in (rule.variable.name for rule in problem.activity.rules):
        if name in missing:
            continue
        known[name] = value = settled.get(name)
        for key in [key for key in given if split_name(key)[0] == name]:
            cells = given[key]
            if value is None:
                del given[key]
            elif isinstance(value, tuple) and isinstance(cells, tuple):
                pairs = zip(value, cells, strict=False)
                known[key] = given[key] = tuple(None if v is None else cell for v, cell in pairs)
    return known, given


def _catalogue_cell(problem: Problem, name: str, known: Settings) -> tuple[Any] | None:
    """Return, in a tuple, what the catalogue now has for a column. None if a row is withdrawn."""
    variable, column = split_name(name)
    if variable in problem.tables:
        return (problem.tables[variable].digests[column],)
    value = known.get(variable)
    keys = [key for key in value if key is not None] if isinstance(value, tuple) else [value]
    return (
        (problem.cell(name, known),) if all(map(problem.catalogues[variable].row, keys)) else None
    )


def _kind_of(problem: Problem, name: str) -> str:
    column = problem.columns[name.lower()]
    return _kind(column.member_type, column.length)


def _kind(sql: str, length: int | None) -> str:
    kind = _KINDS.get(sql, "a number")
    return kind if length is None else f"an array of {length}, each {kind}"


def _has_kind(problem: Problem, name: str, value: object) -> bool:
    """A catalogue's column may mix kinds, and is compared cell by cell instead."""
    if value is None or split_name(name)[1]:
        return True
    if not isinstance(value, list | tuple):
        return _kind(sql_type(value), None) == _kind_of(problem, name)
    if all(member is None for member in value):
        return len(value) == problem.columns[name.lower()].length
    return _kind(common_type(value) or "VARCHAR", len(value)) == _kind_of(problem, name)


def _is_narrowed(problem: Problem) -> bool:
    return not problem.spec.evaluator or problem.spec.evaluator.inputs is not None


def _may_drop(problem: Problem, name: str, value: object) -> bool:
    """Labels, and what is inactive or left out of `inputs`, never mattered. A deleted name may."""
    if name in problem.assume:
        return problem.assume[name] == value
    if name in problem.label_columns or (value is None and not split_name(name)[1]):
        return True
    owner = split_name(name)[0]
    return _is_narrowed(problem) and (owner.lower() in problem.columns or owner in problem.tables)
