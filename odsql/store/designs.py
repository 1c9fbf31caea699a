"""The one place where evaluations become designs: a variant, judged over all its evaluations.

Its draws are reduced within each scenario, and then the scenarios are reduced.
"""

from collections.abc import Collection, Iterable, Sequence

from odsql.errors import count, log
from odsql.problem.column import Column
from odsql.problem.problem import Problem
from odsql.problem.scenarios import Scenario, reading
from odsql.problem.stage import Stage
from odsql.sql import literal, query, quote
from odsql.store.cases import in_scenarios, unevaluated, with_columns
from odsql.store.columns import StudyColumns
from odsql.store.draws import added_columns, over_draws
from odsql.store.reduction import FAILED, FINISHED, OK, Reduction, constraint_met, has_order

_OUTSIDE = "bool_or(rejected_by = 'domain')"
_UNEVALUATED = "status = 'unevaluated'"
"""Marks the rows that are added so that formulas without outputs are known in every scenario."""


def designs(
    columns: StudyColumns, cases: str, stage: Stage, *, members: bool = False, alone: bool = False
) -> str:
    """Return a query with a row for each variant among `cases`, a query like `cases.in_scope`.

    With `members`, `odsql_margins_i` lists the margin of each member of constraint i. With `alone`,
    the cases are of one scenario, whose own values stand whatever `over` says.
    """
    problem = columns.problem
    every = members or problem.uncertainty.has_draws
    listed = [i for i in range(len(problem.constraints)) if every or i in columns.averaged]
    rows = by_scenario(columns, cases, stage, listed)
    if problem.scenarios and not alone:
        rows = _over_scenarios(columns, rows, stage, listed)
    else:
        rows = with_columns(rows, [f"{needed(problem, stage)} - odsql_done as odsql_missing"])
    # An objective that does not scatter is known exactly.
    added = {column.name for column in added_columns(columns)}
    exact = [
        f"try_cast({quote(name.rpartition('.')[0])} as double) as {quote(name)}"
        for name in statistics(columns)
        if name not in added and name != "odsql_draws"
    ]
    return query("views/designs", reduced=with_columns(rows, exact))


def by_scenario(columns: StudyColumns, cases: str, stage: Stage, listed: Sequence[int]) -> str:
    """Return a query with a row for each variant among `cases` in each scenario.

    The constraints `listed` get `odsql_margins_i` and `odsql_limits_i`, member by member.
    """
    if columns.problem.uncertainty.has_draws:
        every = range(len(columns.problem.constraints))
        return over_draws(columns, with_members(columns, cases, every), stage)
    done = f"({FINISHED})::bigint as odsql_done"
    return with_columns(with_members(columns, cases, listed), [done])


def needed(problem: Problem, stage: Stage) -> int:
    """Return the number of cases that make a design complete."""
    return len(stage.scenarios) * problem.uncertainty.draws


def statistics(columns: StudyColumns) -> list[str]:
    """Name the columns that say how sure a design's figures are, in a problem that has draws."""
    problem = columns.problem
    if not problem.uncertainty.has_draws:
        return []
    ends = (f"{columns[name].name}.{end}" for name in problem.objectives for end in ("low", "high"))
    return list(dict.fromkeys(["odsql_draws", *ends, *(c.name for c in added_columns(columns))]))


def _over_scenarios(columns: StudyColumns, rows: str, stage: Stage, listed: Sequence[int]) -> str:
    problem, exact = columns.problem, "true"
    if problem.screens_by_scenario:
        given = ", ".join(map(quote, ["variant_id", *problem.variables, *problem.parameters]))
        each = unevaluated(columns, f"select distinct on (variant_id) {given} from odsql_c", stage)
        each = with_members(
            columns, each, [i for i in listed if not problem.constraints[i].outputs]
        )
        rows, exact = query("views/with_unevaluated", cases=rows, each=each), _UNEVALUATED
    reduction = Reduction(["variant_id"])
    missing = f"({needed(problem, stage)} - {reduction.total('sum(odsql_done)')}::bigint)"
    _reduce(columns, reduction, exact, OK, listed, missing)
    reduction.replaced["odsql_unusable"] = reduction.total("bool_or(odsql_unusable)")
    reduction.added["odsql_missing"] = missing
    if problem.uncertainty.has_draws:
        has_all = f"{reduction.total('count(odsql_draws)')} = {len(stage.scenarios)}"
        reduction.replaced["odsql_draws"] = (
            f"case when {has_all} then {reduction.total('min(odsql_draws)')} else 0 end"
        )
    severity = _severity(columns, query("views/precedence"), listed, evaluated=True)
    return reduction.of(rows, "odsql_number", severity)


def screened(
    columns: StudyColumns,
    typed: str,
    constants: Sequence[str],
    scenarios: Sequence[Scenario] | None,
    *,
    has_cells: bool = False,
) -> str:
    """Return `columns.judged` without evaluation, and over all these `scenarios`.

    With None, each row has those of the stage in its column `stage`.
    """
    problem = columns.problem
    if not problem.screens_by_scenario or scenarios == ():
        return columns.judged(typed, constants, evaluated=False, has_cells=has_cells)
    numbered = with_columns(typed, [*constants, "row_number() over () as odsql_key"])
    stages = {1: scenarios} if scenarios else {s.number: s.scenarios for s in problem.stages}
    cases = in_scenarios(columns, numbered, stages)
    cases = columns.judged(cases, evaluated=False, has_cells=has_cells)
    listed = [i for i in columns.averaged if not problem.constraints[i].outputs]
    reduction = Reduction(["odsql_key"])
    _reduce(columns, reduction, "true", None, listed, "0")
    severity = _severity(columns, "0", listed, evaluated=False)
    return reduction.of(with_members(columns, cases, listed), "odsql_number", severity)


def reductions(columns: StudyColumns, stage: Stage) -> dict[str, str]:
    """Return words such as 'worst of 3 scenarios' for each column that is reduced."""
    words = {}
    for column, needs_output in _differing(columns):
        parts = [_over_draws_in_words(columns, column)] if needs_output else []
        if len(stage.scenarios) > 1:
            over = column.extreme_in_words if column.over == "worst" else column.over
            over = f"{over} of {count(len(stage.scenarios), 'scenario')}"
            over = over if has_order(column) else "in the governing scenario"
            parts.append(f"in the scenario {column.scenario}" if column.scenario else over)
        words[column.name] = ", ".join(filter(None, parts))
    return {name: text for name, text in words.items() if text}


def _over_draws_in_words(columns: StudyColumns, column: Column) -> str:
    if not columns.problem.uncertainty.has_draws:
        return ""
    objective = columns.problem.objectives_in_order.get(column.name.lower())
    usual = "mean" if column.is_number else column.extreme_in_words
    statistic = objective.statistic if objective else usual
    statistic = statistic if isinstance(statistic, str) else f"{statistic:g} quantile"
    return f"{statistic} of draws" if has_order(column) else "in one draw"


def note_reductions(columns: StudyColumns, stage: Stage, written: Collection[str]) -> None:
    """Give the `reductions` of the columns `written` as a notice, for a file or a program."""
    by_words: dict[str, list[str]] = {}
    for name, words in reductions(columns, stage).items():
        if name in written:
            by_words.setdefault(words, []).append(name)
    for words, names in by_words.items():
        log.info("%s: %s.", ", ".join(names), words)


def share(margin: str, limit: str) -> str:
    """Return SQL for the share of a limit that is used, which decides what governs."""
    return query("views/share", margin=margin, limit=limit)


def _differing(columns: StudyColumns) -> list[tuple[Column, bool]]:
    """Return the columns that may differ between scenarios, and whether each needs an output."""
    problem = columns.problem
    found, varying = dict.fromkeys(columns.outputs, True), [*problem.scenario_parameters]
    for each in problem.derived.values():
        if each.outputs or reading(each.formula, varying):
            found[each.name] = bool(each.outputs)
            varying.append(each.name)
    objectives = (name for name in varying if name.lower() in problem.objectives_in_order)
    found = dict.fromkeys(objectives, False) | found
    return [(columns[name], needs_output) for name, needs_output in found.items()]


def with_members(columns: StudyColumns, rows: str, constraints: Iterable[int]) -> str:
    """Add the margins and the limits of the members of some constraints, as lists."""
    lists = [
        f"{getattr(columns.conditions[i].members, part)} as odsql_{part}_{i}"
        for i in constraints
        for part in ("margins", "limits")
    ]
    return with_columns(rows, lists)


def _reduce(
    columns: StudyColumns,
    reduction: Reduction,
    exact: str,
    evaluated: str | None,
    listed: Sequence[int],
    missing: str,
) -> None:
    """Reduce the user's columns and the constraints' verdicts.

    What needs no output is taken from the rows `exact`, and the rest from the rows `evaluated`.
    """
    problem = columns.problem
    for column, needs_output in [
        *_differing(columns),
        *((c, True) for c in added_columns(columns)),
    ]:
        if (rows := evaluated if needs_output else exact) and (
            value := _value(columns, reduction, column, rows)
        ):
            if needs_output:  # The other scenarios say nothing of a design that failed in one.
                value = f"case when {reduction.total('count(*)', FAILED)} = 0 then {value} end"
            reduction.replaced[column.name] = value
    rejections, violations = [f"when {reduction.total(_OUTSIDE)} then 'domain'"], ["null"]
    for i, constraint in enumerate(problem.constraints):
        if rows := evaluated if constraint.outputs else exact:
            lacking = missing if constraint.outputs else "0"
            holds = _reduce_constraint(columns, reduction, i, rows, i in listed, lacking)
            broken = f"when not {holds} then {literal(constraint.name)}"
            if constraint.outputs:
                violations.append(f"case {broken} end")
            else:
                rejections.append(broken)
    reduction.replaced["rejected_by"] = f"case {' '.join(rejections)} end"
    if evaluated:
        reduction.replaced["violated"] = f"nullif(concat_ws(', ', {', '.join(violations)}), '')"


def _value(columns: StudyColumns, reduction: Reduction, column: Column, rows: str) -> str | None:
    """Return SQL for a design's value of a column, or None if the governing scenario gives it."""
    if column.scenario:
        return reduction.only(column, f"{rows} and odsql_scenario = {literal(column.scenario)}")
    if not has_order(column):
        return None
    if column.over == "mean":
        return reduction.mean(column, rows)
    output = columns.problem.outputs.get(column.name)
    return reduction.worst(column, rows, ragged=bool(output and output.ragged))


def _reduce_constraint(
    columns: StudyColumns, reduction: Reduction, i: int, rows: str, is_listed: bool, missing: str
) -> str:
    """Reduce one constraint's columns, and return SQL for whether it holds as far as is known."""
    margin = Column(f"odsql_margin_{i}", "DOUBLE")
    margins, limits = (Column(f"odsql_{part}_{i}", "DOUBLE[]") for part in ("margins", "limits"))
    if i in columns.averaged:
        means = reduction.replaced[margins.name] = reduction.mean(margins, rows)
        met = constraint_met(columns.problem.constraints[i], means, reduction.mean(limits, rows))
        holds, worst = f"({missing} > 0 or {met})", f"list_max({means})"
    else:
        holds = reduction.total(f"bool_and(odsql_holds_{i} is true)", rows)
        worst = reduction.worst(margin, rows)
        if is_listed:
            reduction.replaced[margins.name] = reduction.worst(margins, rows)
    reduction.replaced |= {f"odsql_holds_{i}": holds, margin.name: worst}
    return holds


def _severity(columns: StudyColumns, first: str, listed: Sequence[int], *, evaluated: bool) -> str:
    """Return SQL for a list of numbers that is greatest in the scenario that governs a design.

    That scenario uses the greatest share of any limit. Ties go to the next greatest share, then to
    the margins and the objectives in their order, and last to the scenario that is named first.
    """
    problem, shares, ties = columns.problem, [], []
    for i, constraint in enumerate(problem.constraints):
        if i in columns.averaged or (constraint.outputs and not evaluated):
            continue
        members = columns.conditions[i].members
        lists = f"odsql_margins_{i}, odsql_limits_{i}"
        pairs = f"list_zip({lists if i in listed else f'{members.margins}, {members.limits}'})"
        each = f"list_transform({pairs}, lambda odsql_u: {share('odsql_u[1]', 'odsql_u[2]')})"
        shares.append(f"list_max({each})")
        ties.append(f"odsql_margin_{i}")
    ties += [columns.minimised(o.name) for o in problem.objectives.values() if evaluated]
    rest = ", ".join([*(f"coalesce({each}::double, 'inf')" for each in ties), "-odsql_number"])
    greatest_first = f"list_reverse_sort([{', '.join(shares)}]::double[])"
    return f"flatten([[{first}]::double[], {greatest_first}, [{rest}]])"
