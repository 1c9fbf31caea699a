"""Finding the formulas that an inactive variable makes NULL, before anything is evaluated."""

from dataclasses import replace

from odsql.errors import log
from odsql.problem.formulas import Formula
from odsql.problem.names import split_name
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.sql import query, quote
from odsql.store.grid import GridQueries
from odsql.store.reader import StudyReader

_CONSEQUENCES = {
    "formulas": "",
    "objectives": " Those variants can never be on the front.",
    "constraints": " Those variants all violate it.",
}


def name_null_formulas(reader: StudyReader, stage: Stage) -> None:
    """Warn of each formula that is NULL where a variable is inactive, but not where it applies.

    The formulas are tried on a sample of the stage's grid, with 1 for every output.
    """
    problem = reader.problem
    if not problem.activity.rules:
        return
    outputs = {
        key: replace(c, type=c.type or "DOUBLE")
        for key, c in problem.columns.items()
        if c.is_output
    }
    derivation = problem.derivation(problem.columns | outputs)
    ones = "".join(f", {'[1]' if c.is_array else 1}::{c.type} as {c.sql}" for c in outputs.values())
    curves = (column for column in outputs.values() if column.is_curve)
    ones += "".join(f", 1e0 as {curve.extreme(op)}" for curve in curves for op in ("min", "max"))
    sample = GridQueries(reader.columns, stage.members, stage.parameters).sample()
    names = [*problem.variables, *problem.cells_read, *problem.constants, *problem.parameters]
    given = ", ".join(map(quote, names))
    rows = derivation.with_derived(f"select {given} {ones} from ({sample})", evaluated=True)
    reader.connection.execute(f"create or replace temp table odsql_tried as {rows}")
    values = {each.formula: quote(name) for name, each in problem.formulas.items()}
    values |= {each.formula: quote(name) for name, each in problem.objectives.items()}
    values |= {
        c.formula: d.holds for c, d in zip(problem.constraints, derivation.conditions, strict=True)
    }
    for rule in problem.activity.rules:
        name = rule.variable.name
        inactive = f"{quote(name)} is null"
        if rule.by_member:
            inactive = f"list_count({quote(name)}) < {rule.variable.count}"
        for formula in _reading(problem, name, list(values)):
            tried = query("run/null_when_inactive", value=values[formula], inactive=inactive)
            if reader.connection.execute(tried).fetchall()[0][0]:
                log.warning(
                    "%s%s Guard it with if(%s, ..., 0) or coalesce(..., 0).",
                    formula.error(f"this is NULL where '{name}' is inactive."),
                    *(_CONSEQUENCES[formula.where.split(".")[0]], rule.variable.when),
                )


def _reading(problem: Problem, variable: str, formulas: list[Formula]) -> list[Formula]:
    """Return the formulas that read a variable, also through others."""
    names = {variable.lower()}

    def reads(formula: Formula) -> bool:
        return any(split_name(name)[0].lower() in names for name in formula.names)

    for key, derived in problem.derived.items():
        names |= {key} if reads(derived.formula) else set()
    return [formula for formula in formulas if reads(formula)]
