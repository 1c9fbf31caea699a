"""The one place where evaluations become designs: a variant, judged over all its scenarios."""

from collections.abc import Sequence

from odsql.errors import count, log
from odsql.problem.column import Column
from odsql.problem.scenarios import Scenario, reading
from odsql.problem.stage import Stage
from odsql.sql import literal, query, quote
from odsql.store.cases import in_scenarios, unevaluated, with_constants
from odsql.store.columns import StudyColumns
from odsql.store.reduction import Reduction

_OK = "status = 'ok'"
_FAILED = "status in ('failed', 'timeout')"
_OUTSIDE = "bool_or(rejected_by = 'domain')"
_UNEVALUATED = "status = 'unevaluated'"
"""Marks the rows that are added so that formulas without outputs are known in every scenario."""


def designs(columns: StudyColumns, cases: str, stage: Stage, *, members: bool = False) -> str:
    """Return a query with a row for each variant among `cases`, a query like `cases.in_scope`.

    With `members`, `odsql_margins_i` lists the margin of each member of constraint i.
    """
    problem = columns.problem
    listed = [i for i, c in enumerate(problem.constraints) if members or i in columns.averaged]
    cases = _with_members(columns, cases, listed)
    if not problem.scenarios:
        rows = with_constants(cases, ["(status = 'pending')::bigint as odsql_missing"])
        return query("views/designs", reduced=rows)
    exact = "true"
    if problem.screens_by_scenario:
        given = ", ".join(map(quote, ["variant_id", *problem.variables, *problem.parameters]))
        each = unevaluated(columns, f"select distinct on (variant_id) {given} from odsql_c", stage)
        each = _with_members(
            columns, each, [i for i in listed if not problem.constraints[i].outputs]
        )
        cases, exact = query("views/with_unevaluated", cases=cases, each=each), _UNEVALUATED
    reduction = Reduction(["variant_id"])
    finished = reduction.total("count(*)", f"{_OK} or {_FAILED}")
    missing = f"({len(stage.scenarios)} - {finished})"
    _reduce(columns, reduction, exact, _OK, listed, missing)
    reduction.replaced["odsql_unusable"] = reduction.total("bool_or(odsql_unusable)")
    reduction.added["odsql_missing"] = missing
    first = query("views/precedence")
    rows = reduction.of(cases, "odsql_number", _severity(columns, first, evaluated=True))
    return query("views/designs", reduced=rows)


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
    numbered = with_constants(typed, [*constants, "row_number() over () as odsql_key"])
    stages = {1: scenarios} if scenarios else {s.number: s.scenarios for s in problem.stages}
    cases = in_scenarios(columns, numbered, stages)
    cases = columns.judged(cases, evaluated=False, has_cells=has_cells)
    listed = [i for i in columns.averaged if not problem.constraints[i].outputs]
    reduction = Reduction(["odsql_key"])
    _reduce(columns, reduction, "true", None, listed, "0")
    severity = _severity(columns, "0", evaluated=False)
    return reduction.of(_with_members(columns, cases, listed), "odsql_number", severity)


def reductions(columns: StudyColumns, stage: Stage) -> dict[str, str]:
    """Return words such as 'worst of 3 scenarios' for each column that may differ between them."""
    if len(stage.scenarios) < 2:
        return {}
    among, words = count(len(stage.scenarios), "scenario"), {}
    for column, _ in _differing(columns):
        if column.scenario:
            words[column.name] = f"in the scenario {column.scenario}"
        elif _has_order(column):
            words[column.name] = f"{column.over} of {among}"
        else:
            words[column.name] = "in the governing scenario"
    return words


def note_reductions(columns: StudyColumns, stage: Stage) -> None:
    """Give `reductions` as a notice, for rows that go to a file or a program."""
    by_words: dict[str, list[str]] = {}
    for name, words in reductions(columns, stage).items():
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


def _has_order(column: Column) -> bool:
    """Say whether a column has a worst value and a mean. Text has neither, nor has a curve."""
    return (column.is_number or column.member_type == "BOOLEAN") and not column.is_curve


def _with_members(columns: StudyColumns, rows: str, constraints: Sequence[int]) -> str:
    """Add the margins and the limits of the members of some constraints, as lists."""
    lists = [
        f"{getattr(columns.conditions[i].members, part)} as odsql_{part}_{i}"
        for i in constraints
        for part in ("margins", "limits")
    ]
    return with_constants(rows, lists)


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
    for column, needs_output in _differing(columns):
        if (rows := evaluated if needs_output else exact) and (
            value := _value(columns, reduction, column, rows)
        ):
            if needs_output:  # The other scenarios say nothing of a design that failed in one.
                value = f"case when {reduction.total('count(*)', _FAILED)} = 0 then {value} end"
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
    if not _has_order(column):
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
        is_strict = columns.problem.constraints[i].formula.tree.op in ("<", ">")
        met = query(
            "views/mean_holds",
            margins=means,
            limits=reduction.mean(limits, rows),
            within="< -" if is_strict else "<=",
        )
        holds, worst = f"({missing} > 0 or {met})", f"list_max({means})"
    else:
        holds = reduction.total(f"bool_and(odsql_holds_{i} is true)", rows)
        worst = reduction.worst(margin, rows)
        if is_listed:
            reduction.replaced[margins.name] = reduction.worst(margins, rows)
    reduction.replaced |= {f"odsql_holds_{i}": holds, margin.name: worst}
    return holds


def _severity(columns: StudyColumns, first: str, *, evaluated: bool) -> str:
    """Return SQL for a list of numbers that is greatest in the scenario that governs a design.

    That scenario uses the greatest share of any limit. Ties go to the next greatest share, then to
    the margins and the objectives in their order, and last to the scenario that is named first.
    """
    problem, shares, ties = columns.problem, [], []
    for i, constraint in enumerate(problem.constraints):
        if i in columns.averaged or (constraint.outputs and not evaluated):
            continue
        members = columns.conditions[i].members
        pairs = f"list_zip({members.margins}, {members.limits})"
        each = f"list_transform({pairs}, lambda odsql_u: {share('odsql_u[1]', 'odsql_u[2]')})"
        shares.append(f"list_max({each})")
        ties.append(f"odsql_margin_{i}")
    ties += [columns.minimised(o.name) for o in problem.objectives.values() if evaluated]
    rest = ", ".join([*(f"coalesce({each}::double, 'inf')" for each in ties), "-odsql_number"])
    greatest_first = f"list_reverse_sort([{', '.join(shares)}]::double[])"
    return f"flatten([[{first}]::double[], {greatest_first}, [{rest}]])"
