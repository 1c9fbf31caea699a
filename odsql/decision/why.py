"""Explains what became of one variant."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

from odsql.decision import certainty, governing
from odsql.decision.constraints import missed
from odsql.decision.scope import UNUSABLE, Scope, describe
from odsql.errors import InputError, count, listed
from odsql.problem.scenarios import Scenario, scenarios_under
from odsql.problem.values import as_list, overlaid, sql_matching, with_lists
from odsql.sql import quote
from odsql.store.cases import unevaluated
from odsql.store.designs import designs, screened
from odsql.store.naming import split_design, values_named
from odsql.store.reader import StudyReader
from odsql.store.reduction import FINISHED, OK
from odsql.tables import format_cell

Row = dict[str, Any]

_SHORT = 60
"""A dominating design's values are given beside its number if they take so few characters."""


@dataclass(frozen=True)
class Fate:
    """What became of a variant, and why. `str()` gives the verdict, and then its values."""

    variant: dict[str, Any]
    stage: int
    fate: str
    """'rejected by', 'failed with', 'violates', 'dominated by', 'on the front' or 'not evaluated';
    else 'unusable', or 'feasible' for one outside the stage's scope."""
    reason: str
    """The constraint, the error or the dominating design, with its figures, and the members and
    scenarios that govern."""
    variant_id: int | None = None
    """Its number, or None if the study has never met it."""
    in_scope: bool = True
    """Whether it has the parameters and the held values of its stage."""
    doubts: str = ""
    """Sentences on the constraints that it fails so far, but with too few results to decide."""

    def __str__(self) -> str:
        number = f"#{self.variant_id}: " if self.variant_id else ""
        verdict = f"{number}{self.fate} {self.reason} {self.doubts}".rstrip()
        return f"{verdict}\n{describe(self.variant)}"


def explain(
    reader: StudyReader,
    values: Mapping[str, object] | int | str,
    stage: int | None = None,
    source: int | str | None = None,
) -> Fate:
    """Return the fate of a numbered design, or of the variant with these values and parameters.

    It is judged in `stage`, or else in the latest whose scope allows it, and what that stage holds
    may be left out. `source` names the variant that gives the other values left out.
    """
    problem = reader.problem
    design, values = split_design(values)
    if design is not None and source is not None:
        raise InputError("Name one design: by its number, or with --from.")
    source = source if design is None else design
    given, off_grid = _read(reader, values)
    if source is not None:
        given = overlaid(values_named(reader, source, reader.stage(stage)), given)
    scope = Scope(reader, reader.stage(stage)) if stage else _fitting_scope(reader, given)
    known = overlaid(scope.fixed, given)
    if not off_grid and (missing := problem.lacking(known)):
        named = listed(missing)
        rest = " With --from preferred, that variant gives the rest." * (source is None)
        raise InputError(f"Give a value for {named} too, as in {missing[0]}=VALUE.{rest}")
    known = problem.activity.settled(known)
    variant = with_lists({name: known.get(name) for name in problem.variables}) | off_grid
    for name, value in off_grid.items():
        hint = (problem.variables.get(name) or problem.members[name].variable).hint(value)
        reason = f"domain: {value} is not a value of '{name}'. {hint}"
        return Fate(variant, scope.stage.number, "rejected by", reason)
    inquiry = _Inquiry(scope, given)
    fate = Fate(variant, scope.stage.number, *inquiry.verdict(), inquiry.number, inquiry.is_inside)
    return replace(fate, doubts=inquiry.doubts())


def _read(reader: StudyReader, values: Mapping[str, object]) -> tuple[Row, Row]:
    """Split values into those that the problem has, as it spells them, and those that it lacks."""
    problem = reader.problem
    on_grid, off_grid = problem.split_scenario(values, "why")[1], {}
    names = {name.lower(): name for name in (*problem.members, *problem.variables)}
    for typed, value in values.items():
        name = names.get(typed.strip().lower())
        # A list that does not fit is an error, which says what is wrong with it.
        if name and (name in problem.members or as_list(value) is None):
            try:
                problem.values_of({typed: value}, "why")
            except InputError:
                off_grid[name] = on_grid.pop(typed)
    return problem.values_of(on_grid, "why"), off_grid


def _fitting_scope(reader: StudyReader, given: Row) -> Scope:
    """Find the latest stage whose scope allows the variant, preferring one that evaluated it."""
    latest = reader.table("select stage from runs group by stage order by max(run_id) desc")
    stages, activity = reader.problem.stages, reader.problem.activity
    scopes = [Scope(reader, stages[n - 1]) for n in latest["stage"] if n <= len(stages)]
    if len(scopes) <= 1:
        return next(iter(scopes), Scope(reader, stages[0]))
    whole = (scope for scope in scopes if not activity.missing(overlaid(scope.fixed, given)))
    fitting = [each for scope in whole if not (each := _Inquiry(scope, given)).outside]
    evaluated = (each.scope for each in fitting if each.design)
    return next(evaluated, fitting[0].scope if fitting else scopes[0])


class _Inquiry:
    """One variant of the grid in one stage, under the parameters that were given with it."""

    def __init__(self, scope: Scope, given: Row) -> None:
        self.scope, self._reader, problem = scope, scope.reader, scope.reader.problem
        stage, fixed = scope.stage, scope.fixed
        # Parameters that name one of the stage's scenarios stand for them all.
        own = {name: given[name] for name in problem.scenario_parameters if name in given}
        is_named = not own or any(s.parameters.items() >= own.items() for s in stage.scenarios)
        given = {name: value for name, value in given.items() if not (is_named and name in own)}
        self._values = values = problem.activity.settled(overlaid(fixed, given))
        parameters = {name: values[name] for name in problem.parameters}
        scenarios = scenarios_under(
            parameters, problem.scenarios, [s.name for s in stage.scenarios]
        )
        scenarios = scenarios if is_named and scenarios else (Scenario("", parameters),)
        self._stage = replace(stage, parameters=parameters, scenarios=scenarios)
        pairs: Row = {m.name: (m.of(fixed), m.of(values)) for m in stage.held_members}
        pairs |= {name: (fixed[name], values[name]) for name in parameters}
        self.outside = {
            n: own for n, (own, v) in pairs.items() if None not in (own, v) and own != v
        }
        """The scope's own values, where the variant departs from them."""
        self.is_inside = is_named and not self.outside

    @cached_property
    def number(self) -> int | None:
        variables = self._reader.problem.variables
        same = sql_matching({name: self._values.get(name) for name in variables}, variables)
        found = self._reader.table(f"select variant_id from {self._reader.met} where {same}")
        return max(found["variant_id"], default=None)

    @cached_property
    def design(self) -> Row | None:
        """Its row as in `designs`, if it has any evaluation."""
        return next(
            iter(self._reader.table(designs(self._reader.columns, self._cases, self._stage))), None
        )

    def verdict(self) -> tuple[str, str]:
        """Return its `fate` and its `reason`."""
        if rejection := self._rejection():
            return "rejected by", rejection
        if (row := self.design) is None:
            return "not evaluated", "yet. It is admissible, and `odsql evaluate` would settle it."
        within = f" in the scenario {row['odsql_governing']}" if row["odsql_governing"] else ""
        match row["odsql_fate"]:
            case "pending":
                awaited = f"Evaluation {row['evaluation_id']} awaits `odsql tell`."
                return "not evaluated", f"yet{within}. {awaited}"
            case "failed":
                where = within and f" ({within.strip()})"
                return "failed with", (row["odsql_error"] or row["status"]) + where
            case "violates":
                return "violates", self._failures(row, self._cases, evaluated=True)
            case "unusable":
                return "unusable", f"with {self._figures(row)}: {UNUSABLE}{within}."
            case "incomplete":
                return self._unfinished(row)
        return self._standing(row)

    def doubts(self) -> str:
        """Return its `doubts`."""
        if not (self.design and self.design["odsql_missing"]):
            return ""
        scope, sentences = self.scope, []
        design = designs(self._reader.columns, self._cases, self._stage)
        constraints = self._reader.problem.constraints
        tests = ", ".join(governing.in_doubt(scope, n) for n in range(len(constraints)))
        [(doubted,)] = self._reader.table(f"select [{tests}] from ({design})").rows
        for number, constraint in compress(enumerate(constraints), doubted):
            checks = governing.checks(scope, number, self._cases, strict=True)
            worst, how = governing.governing(checks), "on its mean"
            basis = "worst draw" if constraint.chance else governing.basis(scope, number)
            if constraint.chance:
                failed = f"count(*) filter (not {OK} or odsql_holds_{number} is not true)"
                counts = f"select {failed}, count(*) {self._cases} where {FINISHED}"
                [(failures, draws)] = self._reader.table(counts).rows
                how = f"in {failures:,} of {count(draws, 'draw')}"
            place = _place(worst, governing.failing(checks)) + _used(worst, basis)
            place = place if worst and worst.margin > 0 else ""
            sentences.append(f"{constraint.name} is undecided, but so far fails {how}{place}.")
        return " ".join(sentences)

    @cached_property
    def _cases(self) -> str:
        name = f"decision_variant_{self._stage.number}"
        cases = self._reader.cases_of(self._stage, self._values)
        self._reader.connection.execute(f"create or replace temp table {name} as {cases}")
        return f"from {name}"

    def _rejection(self) -> str:
        """Describe what rejects it without any evaluation, or return ''."""
        columns, stage = self._reader.columns, self._stage
        given = {n: self._values.get(n) for n in (*columns.problem.variables, *stage.parameters)}
        typed = f"select 0 as variant_id, {', '.join(columns.constants(given))}"
        [row] = self._reader.table(screened(columns, typed, [], stage.scenarios))
        if row["rejected_by"] == "domain":
            return f"domain: {self._not_offered() or 'the problem no longer offers its values'}."
        return self._failures(row, unevaluated(columns, typed, stage), evaluated=False)

    def _not_offered(self) -> str:
        """Name the values that their variables or members may no longer take, and the rule."""
        problem, clauses = self._reader.problem, []
        for name, variable in problem.variables.items():
            lost = [
                f"{member.name}={value}"
                for member in variable.members
                if (value := member.of(self._values)) is not None
                if variable.find(value) not in member.positions
            ]
            where = problem.spec.variables[name].where
            rule = f", where {where}" if where else ""
            clauses += [f"{listed(lost)} is not among the values of {name}{rule}"] if lost else []
        return "; ".join(clauses)

    def _failures(self, row: Row, cases: str, *, evaluated: bool) -> str:
        """Describe each constraint that it fails, among the `evaluated` ones or among the rest."""
        failed = []
        for number, constraint in enumerate(self._reader.problem.constraints):
            if bool(constraint.outputs) == evaluated and not row[f"odsql_holds_{number}"]:
                checks = governing.checks(self.scope, number, cases)
                worst = governing.governing(checks)
                is_graded = worst and self._reader.columns.conditions[number].margin
                margin = worst.margin if worst and is_graded and not constraint.chance else None
                failed.append(
                    missed(constraint.name, margin)
                    + f" ({constraint.formula.text})"
                    + _place(worst, governing.failing(checks))
                    + self._lacking(constraint.outputs, cases)
                    + certainty.shortfall(constraint, row)
                )
        return " and ".join(failed) + "." * bool(failed)

    def _lacking(self, outputs: Iterable[str], cases: str) -> str:
        """Name those of a constraint's outputs that have no value in some of the `cases`."""
        names = sorted(self._reader.columns[name].name for name in outputs)
        without = f"select 1 from ({cases}) where status = 'ok' and "
        empty = [name for name in names if self._reader.table(f"{without}{quote(name)} is null")]
        return f", as it has no value for {listed(empty)}" if empty else ""

    def _unfinished(self, row: Row) -> tuple[str, str]:
        """Judge a design that has passed some scenarios. The rest may be unable to save it."""
        if (uncertainty := self._reader.problem.uncertainty).has_draws:
            lacking = f"enough draws ({row['odsql_draws']:,} of {uncertainty.draws:,})"
        else:
            done = self._reader.table(f"select odsql_scenario {self._cases}")["odsql_scenario"]
            left = [each.name for each in self._stage.scenarios if each.name not in done]
            lacking = f"the scenario{'s' * (len(left) > 1)} {listed(left)}"
        if self.is_inside and (better := self._dominators(row)):
            return "dominated by", f"{better} It was not evaluated in {lacking}, which cannot help."
        return "not evaluated", f"yet in {lacking}. `odsql evaluate` would settle it."

    def _standing(self, row: Row) -> tuple[str, str]:
        """Judge a feasible design."""
        scope, figures = self.scope, f"with {self._figures(row)}"
        if not self.is_inside:
            held = f", which holds {describe(self.outside)}" if self.outside else ""
            outside = f"{figures}, but outside the scope of {scope.label}{held}."
            return "feasible", outside + self._governors()
        ranked = f"from {scope.designs} where variant_id = {row['variant_id']}"
        [own] = self._reader.table(f"select odsql_fate, preferred, odsql_picked {ranked}")
        if own["odsql_fate"] == "front":
            preferred = ", and preferred" if own["preferred"] else ""
            return "on the front", f"of {scope.label}{preferred}, {figures}.{self._governors()}"
        picked = " It is preferred, since it was picked." * own["odsql_picked"]
        return "dominated by", self._dominators(row) + picked + self._governors()

    def _governors(self) -> str:
        """Return sentences on what governs and on how sure the figures are, where those apply."""
        parts, columns = [], self._reader.columns
        for number, constraint in enumerate(self._reader.problem.constraints):
            if constraint.outputs and columns.conditions[number].margin:
                worst = governing.governing(governing.checks(self.scope, number, self._cases))
                basis = governing.basis(self.scope, number)
                if worst and (worst.member or worst.scenario or basis):
                    spare = format_cell(max(-worst.margin, 0.0) + 0.0)
                    figures = f"{_used(worst)}, {spare} to spare" + f" ({basis})" * bool(basis)
                    parts.append(f"{constraint.name}{_place(worst)}{figures}")
        worst_in = governing.objective_scenarios(self.scope, self._cases)
        parts += [f"{name} in the scenario {scenario}" for name, scenario in worst_in.items()]
        governed = f" Governing: {'; '.join(parts)}." if parts else ""
        return governed + certainty.sentences(self.scope, self.design or {})

    def _dominators(self, row: Row) -> str:
        """Describe the designs of the front that dominate it, or return '' if none is sure to."""
        scope = self.scope
        rows = scope.query("dominating", settled=scope.settled, **scope.dominance)
        if not (better := self._reader.table(rows, {"id": row["variant_id"]})):
            return ""
        best, values = better[0], scope.variant(better[0])
        name = f"#{best['variant_id']}" + f" ({values})" * (len(values) <= _SHORT)
        against = ", ".join(
            f"{o.name} {format_cell(best[o.name])} against {format_cell(row[o.name])}"
            for o in scope.objectives
        )
        in_all = f" In all, {count(len(better), 'design')} of the front dominate it."
        return f"{name} in {scope.label}, with {against}." + in_all * (len(better) > 1)

    def _figures(self, row: Row) -> str:
        names = (objective.name for objective in self.scope.objectives)
        return ", ".join(f"{name} {format_cell(row[name]) or 'NULL'}" for name in names)


def _used(check: governing.Check | None, basis: str = "") -> str:
    """Return words such as ', 83% used (worst draw)', or '' if there is no share."""
    if check is None or check.share is None:
        return ""
    return f", {check.share:.0%} used" + f" ({basis})" * bool(basis)


def _place(check: governing.Check | None, failing: list[str] | None = None) -> str:
    """Return words such as ' at use[2], use[1] in the scenario storm', or '' for a single value."""
    if check is None:
        return ""
    members = f" at {listed(failing or [check.member])}" if check.member else ""
    return members + (f" in the scenario {check.scenario}" if check.scenario else "")
