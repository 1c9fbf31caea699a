"""Scenarios: named sets of parameter values, in each of which every variant is judged."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from math import isfinite
from pathlib import Path
from typing import Any

from odsql.errors import InputError, log, suggest
from odsql.plain import plain
from odsql.problem.column import AGGREGATES
from odsql.problem.formulas import Formula
from odsql.problem.names import NO_KEYS, spelling, split_member
from odsql.problem.spec import ProblemSpec, Setting
from odsql.problem.values import parameter_value
from odsql.tables import SourceTable, match_column, read_table

Overrides = dict[str, Setting]

GOVERNING = "odsql_governing"
"""The column of a variant's row that names the scenario from which its outputs come."""
_NOTES = ("label", "description", "note", "notes", "comment", "remarks")


@dataclass(frozen=True)
class Scenario:
    name: str
    """Empty for the one scenario of a problem that names none."""
    parameters: dict[str, Setting]
    """Every parameter: the scenario's value where it has one, and otherwise the stage's."""


def with_scenarios(
    spec: ProblemSpec, folder: Path, parameters: Mapping[str, Setting]
) -> ProblemSpec:
    """Return the problem with the rows of its table of scenarios in place of the file's name."""
    if not isinstance(spec.scenarios, str):
        return spec
    try:
        table = read_table(folder / spec.scenarios, refuse_errors=True)
        table.require_units(
            {name: each.unit for name, each in spec.parameters.items() if each.unit}
        )
        return spec.model_copy(update={"scenarios": _from_rows(table, parameters)})
    except InputError as error:
        raise InputError(f"scenarios: {error}") from None


def overrides_of(spec: ProblemSpec, parameters: Mapping[str, Setting]) -> dict[str, Overrides]:
    """Return the values that each scenario gives, checked and as the problem spells them."""
    assert not isinstance(spec.scenarios, str)
    scenarios: dict[str, Overrides] = {}
    for name, given in spec.scenarios.items():
        where = f"scenarios.{name}"
        if not name.strip() or name != name.strip() or name.lower() in map(str.lower, scenarios):
            raise InputError(f"{where}: give each scenario a name of its own, without end spaces.")
        if variable := next((n for n in given if n.lower() in map(str.lower, spec.variables)), ""):
            raise InputError(f"{where}: '{variable}' is a variable, and scenarios set parameters.")
        named = {spelling(n, parameters, where, "parameter"): v for n, v in given.items()}
        scenarios[name] = {n: parameter_value(n, v, parameters[n], where) for n, v in named.items()}
        for parameter, value in scenarios[name].items():
            cells = value if isinstance(value, tuple) else (value,)
            if any(isinstance(cell, float) and not isfinite(cell) for cell in cells):
                raise InputError(f"{where}: '{parameter}' cannot be {value}. Give a finite number.")
    return scenarios


def scenario_named(given: object, scenarios: Collection[str], where: str) -> str:
    """Return the scenario that a user's name means."""
    if not scenarios:
        raise InputError(
            f"{where}: there is no scenario '{given}', nor any other. Add [scenarios]."
        )
    return spelling(str(given), scenarios, where, "scenario")


def scenarios_under(
    parameters: Mapping[str, Setting], scenarios: Mapping[str, Overrides], names: Iterable[str]
) -> tuple[Scenario, ...]:
    """Return the scenarios of these `names`, in the problem's order, on top of `parameters`."""
    wanted = set(names)
    chosen = {name: own for name, own in scenarios.items() if name in wanted} or {"": {}}
    return tuple(Scenario(name, {**parameters, **own}) for name, own in chosen.items())


def reading(formula: Formula, parameters: Iterable[str]) -> str | None:
    """Return one of these parameters that a formula reads, if there is any."""
    read = {name.lower() for name in formula.names}
    return next((name for name in parameters if name.lower() in read), None)


def checked_over(given: str, scenarios: Collection[str], where: str) -> str:
    """Return an objective's `over` as one of `AGGREGATES`, or as a scenario's name."""
    if given.strip().lower() in AGGREGATES:
        return given.strip().lower()
    try:
        return scenario_named(given, scenarios, where)
    except InputError as error:
        raise InputError(f'{error} It may also be "worst" or "mean".') from None


def _from_rows(table: SourceTable, parameters: Mapping[str, Setting]) -> dict[str, Any]:
    """Return a scenario for each row. An empty cell leaves its parameter as it is."""
    places = {c: place for c in table.columns if (place := _place(c, parameters))}
    others = [c for c in table.columns if c not in places and c.lower() not in _NOTES]
    naming = match_column("scenario", others) or match_column("name", others)
    # A first column of numbers that nothing claims is more likely a misspelt parameter.
    if not naming and table.columns[0] in others and table.types[0] == "VARCHAR":
        naming = table.columns[0]
    for column in (each for each in others if each != naming):
        fault = f"there is no parameter '{column}'. {suggest(column, parameters)}"
        is_text = all(isinstance(cell, str | None) for cell in table[column])
        if not is_text or get_close_matches(column.lower(), [name.lower() for name in parameters]):
            raise InputError(fault)
        log.warning("%s: the column '%s' is ignored, since %s", table.source.label, column, fault)
    if not table:
        raise InputError(f"{table.source.label} has no rows. Give one for each scenario.")
    scenarios: dict[str, dict[str, Any]] = {}
    for index, row in enumerate(table):
        name = str(index + 1 if naming is None else plain(row[naming])).strip()
        if name in scenarios or (naming and row[naming] is None):
            raise InputError(f"{table.place(index)} needs a name that no other row has.")
        own = scenarios[name] = {}
        for column, (parameter, member) in places.items():
            if (cell := plain(row[column])) is not None and member:
                own.setdefault(parameter, list(parameters[parameter]))[member - 1] = cell  # type: ignore[arg-type]
            elif cell is not None:
                own[parameter] = cell
    return scenarios


def _place(column: str, parameters: Mapping[str, Setting]) -> tuple[str, int | None] | None:
    """Return the parameter that a column sets, and which member of a list, as in 'load[2]'."""
    array, key = split_member(column)
    member = NO_KEYS.index_of(key or "")
    for name, value in parameters.items():
        if isinstance(value, tuple) and member and name.lower() == array.lower():
            return (name, member) if 1 <= member <= len(value) else None
    exact = (name for name in parameters if name.lower() == column.lower())
    loose = (name for name in parameters if match_column(name, [column]))
    return next(((name, None) for name in (*exact, *loose)), None)
