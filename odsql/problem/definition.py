"""A problem as JSON data that needs none of its files, which is how its study keeps it.

Each distinct catalogue stands once, as a list for each column, under 'catalogues'. The study's
views read it from there.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from odsql.problem.names import split_name
from odsql.problem.problem import Problem
from odsql.problem.reader import validate
from odsql.problem.search_options import OPTIONS
from odsql.problem.spec import ProblemSpec
from odsql.problem.stage import Stage
from odsql.problem.variables import Row, columns_of

_FOR_PEOPLE = ("label", "description", "labels", "member_labels")
_EFFORT = {name for name, option in OPTIONS.items() if option.steers}
_definitions: WeakKeyDictionary[Problem, dict[str, Any]] = WeakKeyDictionary()
_variable_texts: WeakKeyDictionary[Problem, str] = WeakKeyDictionary()


def definition(problem: Problem) -> dict[str, Any]:
    """Return the problem's data. The caller must not change it."""
    if problem not in _definitions:
        _definitions[problem] = _data(problem)
    return _definitions[problem]


def from_definition(data: Mapping[str, Any]) -> Problem:
    """Return the problem of a definition. Format 1 has the rows in each variable."""
    tables = {key: _rows(table) for key, table in data.get("catalogues", {}).items()}
    rows, variables = {}, {}
    for name, given in data["variables"].items():
        if catalogue := given.get("catalogue"):
            rows[name] = tables[catalogue["table"]] if isinstance(catalogue, dict) else catalogue
        variables[name] = {**given, "catalogue": []} if catalogue else given
    sections = {key: part for key, part in data.items() if key != "catalogues"}
    spec = validate(ProblemSpec, {**sections, "variables": variables})
    filled = {n: spec.variables[n].model_copy(update={"catalogue": rows[n]}) for n in rows}
    return Problem.of_spec(
        spec.model_copy(update={"variables": spec.variables | filled}), Path(), has_files=False
    )


def fingerprint(problem: Problem, stage: Stage) -> str:
    """Return a digest of all that could change a stage's result, except the preference."""
    if problem not in _variable_texts:
        _variable_texts[problem] = json.dumps(_variable_facts(problem), sort_keys=True)
    facts: list[object] = [
        [problem.version, sorted({*problem.inputs, *problem.label_columns}), problem.assume],
        {o.name: [o.maximise, o.formula.text] for o in problem.objectives.values()},
        sorted(
            [c.formula.text, c.tolerance, *[c.over] * (c.over != "worst")]
            for c in problem.constraints
            if c.name not in problem.stock_lists
        ),
        [stage.varied, stage.start, [o.name for o in stage.objectives], stage.parameters],
        stage.search.model_dump(exclude_unset=True, exclude=_EFFORT),
    ]
    # The rows of a table evaluator belong to its model, which has a guard of its own.
    facts += [each.combinations for each in problem.stock_lists.values() if not each.implied]
    if problem.tables:
        received = {
            n: problem.cell(n, {}) for n in problem.inputs if split_name(n)[0] in problem.tables
        }
        allowed = [variable.allowed for variable in problem.variables.values()]
        facts.append([received | problem.constants, allowed])
    if problem.formulas:
        facts.append({name: each.formula.text for name, each in problem.formulas.items()})
    if problem.scenarios:  # Their names and their order change nothing.
        settings = {
            each.name: json.dumps(each.parameters, sort_keys=True) for each in stage.scenarios
        }
        overs = [settings.get(o.scenario or "", o.over) for o in problem.objectives.values()]
        facts.append([sorted(settings.values()), overs])
    if (uncertainty := problem.uncertainty).has_draws:
        facts.append([uncertainty.noise, uncertainty.draws, uncertainty.law(stage.parameters)])
        facts.append([o.statistic for o in problem.objectives.values()])
        facts.append(
            sorted([c.formula.text, c.chance or 0, c.limits_mean] for c in problem.constraints)
        )
    text = f"[{_variable_texts[problem]}, {json.dumps(facts, sort_keys=True)[1:]}"
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _variable_facts(problem: Problem) -> dict[str, Any]:
    """Return all of the variables that can change a result: no labels, and only the rows kept."""
    facts = {}
    for name, given in definition(problem)["variables"].items():
        facts[name] = {k: part for k, part in given.items() if k not in (*_FOR_PEOPLE, "aliases")}
        facts[name]["unit"] = None
        if name in problem.catalogues:
            rows = problem.spec.variables[name].catalogue
            facts[name]["catalogue"] = problem.catalogues[name].rows if "where" in given else rows
    return facts


def _data(problem: Problem) -> dict[str, Any]:
    rows = {"variables": {name: {"catalogue"} for name in problem.catalogues}}
    data = problem.spec.model_dump(by_alias=True, exclude_unset=True, exclude=rows)
    for key in data.get("evaluator", {}):
        if callable(given := getattr(problem.spec.evaluator, key)):
            name = getattr(given, "__qualname__", type(given).__name__)
            data["evaluator"][key] = f"{getattr(given, '__module__', '')}:{name}"
    for name, given in data.get("parameters", {}).items():
        data["parameters"][name] = given["value"] if given.keys() == {"value"} else given
    tables: dict[str, Any] = {}
    for name, catalogue in problem.catalogues.items():
        given = problem.spec.variables[name].catalogue
        assert isinstance(given, list)
        table = _table(given)
        key = next((key for key, other in tables.items() if _same(table, other)), f"t{len(tables)}")
        tables.setdefault(key, table)
        whole = catalogue.row_numbers == tuple(range(len(given)))
        kept = {} if whole else {"rows": [number + 1 for number in catalogue.row_numbers]}
        data["variables"][name]["catalogue"] = {"table": key, **kept}
    return {**data, "catalogues": tables} if tables else data


def _table(rows: list[Row]) -> dict[str, Any]:
    """Return the rows by column. In rows that were written out, an empty cell has no key."""
    columns = columns_of(rows)
    return {
        "columns": {column: [row.get(column) for row in rows] for column in columns},
        "sparse": any(len(row) < len(columns) for row in rows),
    }


def _same(table: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Return whether two tables are the same. To Python, 1 equals 1.0, and NaN nothing."""
    return list(table["columns"]) == list(other["columns"]) and repr(table) == repr(other)


def _rows(table: Mapping[str, Any]) -> list[Row]:
    columns = table["columns"]
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    if table["sparse"]:
        return [{column: cell for column, cell in row.items() if cell is not None} for row in rows]
    return rows
