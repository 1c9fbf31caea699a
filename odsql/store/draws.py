"""Reduces a variant's draws in one scenario to one row, which is then judged as one case is."""

from dataclasses import replace

from odsql.problem.column import Column
from odsql.problem.criteria import Constraint
from odsql.problem.stage import Stage
from odsql.problem.variables import sql_constant
from odsql.sql import literal
from odsql.store.columns import StudyColumns
from odsql.store.reduction import FAILED, FINISHED, OK, Reduction, constraint_met, has_order
from odsql.store.statistics import chance_low, confident_mean, estimate

_KEYS = ("variant_id", "odsql_number")


def over_draws(columns: StudyColumns, cases: str, stage: Stage) -> str:
    """Return a query for each variant in each scenario. `cases` list every constraint's members.

    It adds `added_columns`, and in `odsql_done` how many of the draws that it needs have finished.
    """
    problem, reduction = columns.problem, Reduction(_KEYS)
    finished = reduction.total("count(*)", FINISHED)
    is_sound = "true" if _bears_failures(columns) else f"{reduction.total('count(*)', FAILED)} = 0"
    for column in _scattering(columns):
        if objective := problem.objectives_in_order.get(column.name.lower()):
            value, *ends = estimate(reduction, column, objective.statistic)
            for end, text in zip(("low", "high"), ends, strict=True):
                reduction.added[f"{column.name}.{end}"] = f"case when {is_sound} then {text} end"
        else:
            value = (reduction.mean if column.is_number else reduction.worst)(column, OK)
        reduction.replaced[column.name] = f"case when {is_sound} then {value} end"
    broken = ["null"]
    for i, constraint in enumerate(problem.constraints):
        if constraint.outputs:
            holds = reduction.replaced[f"odsql_holds_{i}"] = _verdict(columns, reduction, i)
            if i not in columns.averaged:
                broken.append(f"case when not {holds} then {literal(constraint.name)} end")
    reduction.replaced |= _nominal(columns, stage) | {
        "violated": f"nullif(concat_ws(', ', {', '.join(broken)}), '')",
        "odsql_unusable": reduction.total("bool_or(odsql_unusable)"),
    }
    needed = problem.uncertainty.draws
    reduction.added |= {"odsql_draws": finished, "odsql_done": f"least({finished}, {needed})"}
    # The draw that gives the status is a failure if that is the end of the design, else a success.
    rank = f"case when {OK} then 2 when {FAILED} then {1 if is_sound == 'true' else 3} else 0 end"
    return reduction.of(cases, "odsql_draw", f"{rank} * 1e9 - odsql_draw")


def noisy_columns(columns: StudyColumns) -> frozenset[str]:
    """Return the columns whose means a limit judges, in lower case. Only noise alone has any."""
    uncertainty = columns.problem.uncertainty
    scattering = _scattering(columns) if uncertainty.noise and not uncertainty.parameters else ()
    return frozenset(column.name.lower() for column in scattering if column.is_number)


def added_columns(columns: StudyColumns) -> list[Column]:
    """Return the intervals and the chances of `over_draws`, with how they go over the scenarios."""
    problem = columns.problem
    if not problem.uncertainty.has_draws:
        return []
    added = [
        replace(column, name=f"{column.name}.{end}", type="DOUBLE")
        for column in _scattering(columns)
        if column.name.lower() in problem.objectives_in_order
        for end in ("low", "high")
    ]
    return added + [
        Column(f"{constraint.name}.{figure}", "DOUBLE", worst="min")
        for constraint in problem.constraints
        if constraint.chance
        for figure in ("chance", "chance_low")
    ]


def allowed_failures(constraint: Constraint, finished: str, needed: int) -> str:
    """Return SQL for how many draws may fail a constraint, when so many have `finished`."""
    return f"floor({literal(1 - (constraint.chance or 1))} * greatest({finished}, {needed}) + 1e-6)"


def _scattering(columns: StudyColumns) -> list[Column]:
    """Return the columns that may differ between draws, and that have a mean or a worst value."""
    problem = columns.problem
    derived = (*problem.derived.values(), *problem.objectives.values())
    names = [*columns.outputs, *(each.name for each in derived if each.outputs)]  # type: ignore[attr-defined]
    found = {columns[name].name: columns[name] for name in names}.values()
    is_listed = {
        c.name for c in found if c.is_array and c.name.lower() in problem.objectives_in_order
    }
    return [column for column in found if has_order(column) and column.name not in is_listed]


def _bears_failures(columns: StudyColumns) -> bool:
    """Return whether a design may have failed draws and still be feasible."""
    limits = [(i, c) for i, c in enumerate(columns.problem.constraints) if c.outputs]
    has_chance = any(constraint.chance for _, constraint in limits)
    return has_chance and all(c.chance or columns.limits_mean(i) for i, c in limits)


def _verdict(columns: StudyColumns, reduction: Reduction, i: int) -> str:
    """Reduce a constraint's margins, and return SQL for whether it holds as far as is known."""
    constraint, needed = columns.problem.constraints[i], columns.problem.uncertainty.draws
    if constraint.chance:
        return _chance_verdict(reduction, i, constraint, needed)
    margin, several = Column(f"odsql_margin_{i}", "DOUBLE"), columns.conditions[i].members.several
    margins, limits = (Column(f"odsql_{part}_{i}", "DOUBLE[]") for part in ("margins", "limits"))
    # One member is reduced as a number, which is much quicker than a list of one.
    first_limit = reduction.total(f"favg({limits.sql}[1])", OK)
    reduction.replaced[limits.name] = reduction.mean(limits, OK) if several else f"[{first_limit}]"
    holds = reduction.total(f"bool_and(odsql_holds_{i} is true)", OK)
    if not columns.limits_mean(i):
        reduction.replaced[margin.name] = reduction.worst(margin, OK)
        reduction.replaced[margins.name] = reduction.worst(margins, OK)
        return holds
    bound = confident_mean(reduction, margins if several else margin)
    reduction.replaced[margins.name] = bounds = bound if several else f"[{bound}]"
    reduction.replaced[margin.name] = f"list_max({bound})" if several else bound
    met = constraint_met(constraint, bounds, reduction.replaced[limits.name])
    return f"({reduction.total('count(*)', FINISHED)} < {needed} or {met})"


def _chance_verdict(reduction: Reduction, i: int, constraint: Constraint, needed: int) -> str:
    """The margins are those of the worst draw that is not among the failures that it allows."""
    passes, finished = f"({OK} and odsql_holds_{i} is true)", reduction.total("count(*)", FINISHED)
    failed = f"({finished} - {reduction.total('count(*)', passes)})"
    allowed = allowed_failures(constraint, finished, needed)
    parts = [f"odsql_{part}_{i}" for part in ("margin", "margins", "limits")]
    draw = ", ".join(
        [f"fails := not {passes}", *(f"{p} := case when {OK} then {p} end" for p in parts)]
    )
    draws = reduction.total(f"list(struct_pack({draw}))", FINISHED)
    deciding = f"list_sort({draws})[greatest({finished} - {allowed}, 1)::bigint]"
    reduction.replaced |= {part: f"struct_extract({deciding}, '{part}')" for part in parts}
    reduction.added[f"{constraint.name}.chance"] = (
        f"({finished} - {failed}) / nullif({finished}, 0)"
    )
    reduction.added[f"{constraint.name}.chance_low"] = chance_low(failed, finished)
    return f"({failed} <= {allowed})"


def _nominal(columns: StudyColumns, stage: Stage) -> dict[str, str]:
    """Return SQL for each uncertain parameter's nominal value in a row's scenario."""
    nominal = {}
    for name in columns.problem.uncertainty.parameters:
        values = (sql_constant(s.parameters[name], columns.type(name)) for s in stage.scenarios)
        nominal[name] = f"[{', '.join(values)}][odsql_number + 1]"
    return nominal
