"""Fronts and choices on a stage of a study."""

from collections.abc import Mapping
from dataclasses import replace

from odsql.decision import certainty
from odsql.decision.baseline import changes_from_baseline
from odsql.decision.candidates import Candidates
from odsql.decision.choice import Choice, Preference, choice
from odsql.decision.completeness import completeness, why_empty
from odsql.decision.fronts import Filters, Names, front, names
from odsql.decision.scope import UNUSABLE, Scope
from odsql.errors import InputError, count, log
from odsql.macros import MAX_OBJECTIVES
from odsql.store.reader import StudyReader
from odsql.tables import Table


def study_front(
    reader: StudyReader, stage: int | None, objectives: Names | None, filters: Filters
) -> Table:
    """Return a stage's rows of the view `front`, or its partial front in some `objectives`."""
    scope = Scope(reader, reader.stage(stage))
    candidates = scope.candidates(front_only=not objectives and not any(vars(filters).values()))
    if objectives:
        given = (part for name in names(objectives) for part in _split(name, candidates))
        chosen = tuple(dict.fromkeys(map(candidates.criterion, given)))
        if len(chosen) > MAX_OBJECTIVES:
            raise InputError(f"There are {len(chosen)} objectives; the limit is {MAX_OBJECTIVES}.")
        candidates = replace(candidates, objectives=chosen)
    rows = front(candidates, filters)
    report_limits(scope)
    if (
        objectives
        or filters.by
        or filters.where
        or filters.satisfactory
        or (filters.ranks or 1) > 1
    ):
        _report_skipped(scope)
    return rows


def study_choice(
    scope: Scope,
    *,
    weights: Mapping[str, object] | None = None,
    scale: str | None = None,
    rule: str = "sum",
    where: str | None = None,
) -> Choice:
    """Return a stage's front, best first. `weights` and `scale` replace its [preference]."""
    reader = scope.reader
    preference = Preference(
        weights=weights, scale=scale or reader.problem.spec.preference.scale, rule=rule
    )
    if not weights and preference.rule != "knee":
        preference = replace(preference, weights=reader.problem.weights(scope.stage))
    return choice(scope.candidates(scores=False), preference, where)


def conclude(scope: Scope, chosen: Choice, where: str | None) -> Choice:
    """Say how far a choice can be trusted, and compare it, or else the pick, with the baseline."""
    report_limits(scope)
    if where:
        _report_skipped(scope)
    _report_preferred(scope, chosen)
    _report_later_stages(scope)
    if chosen:
        certainty.warn_if_close(scope, chosen)
    picked = scope.reader.table(f"from {scope.designs} where odsql_picked")
    chosen.picked = picked[0]["variant_id"] if picked else None
    if picked or chosen:
        chosen.baseline = changes_from_baseline(scope, (picked or chosen)[0])
    return chosen


def _split(name: str, candidates: Candidates) -> list[str]:
    """Split 'mass,cost' into two names, unless a column has that very name."""
    return [name] if name in candidates.types else [part.strip() for part in name.split(",")]


def report_limits(scope: Scope, *, cut_short: bool = True) -> None:
    """Warn of unusable designs, a void pick, an empty front, and a stale or `cut_short` one."""
    if unusable := scope.counts["unusable"]:
        verb = "is" if unusable == 1 else "are"
        log.warning("%s %s unusable, since %s.", count(unusable, "design"), verb, UNUSABLE)
    pick = scope.reader.pick(scope.stage)
    if pick and not scope.reader.table(f"from {scope.designs} where odsql_picked"):
        number = pick["variant_id"]
        log.warning("The pick #%d is no longer a feasible design, so the score decides.", number)
    if not scope.counts["feasible"]:
        log.warning("%s", why_empty(scope))
    elif cut_short and (verdict := completeness(scope)).code in ("cut short", "stale"):
        log.warning("%s", verdict.sentence)


def _report_skipped(scope: Scope) -> None:
    """Warn that rows from behind the front lack the designs that a search left unfinished."""
    if skipped := scope.counts["incomplete"]:
        unit = "draw" if scope.reader.problem.uncertainty.has_draws else "scenario"
        rest = f"from designs where stage = {scope.stage.number} and odsql_fate = 'incomplete'"
        log.warning(
            "This leaves out %s not evaluated in every %s, which may belong here. To finish "
            'them, give `odsql export "%s" -o rest.csv`, and then `odsql evaluate rest.csv`.',
            *(count(skipped, "design"), unit, rest),
        )


def _report_preferred(scope: Scope, chosen: Choice) -> None:
    """Say so if the study prefers another design than `chosen`, by its weights or by a pick."""
    for row in scope.reader.table(f"from {scope.designs} where preferred"):
        design, subject = f"#{row['variant_id']}", f"The preferred design of {scope.label}"
        if row["odsql_picked"]:
            log.warning("%s is %s, as it was picked. --unpick takes that back.", subject, design)
        elif chosen and row["variant_id"] != chosen[0]["variant_id"]:
            source = "by the problem's preference. --pick records another"
            log.warning("%s is still %s, %s.", subject, design, source)


def _report_later_stages(scope: Scope) -> None:
    if scope.stage.number < len(scope.reader.problem.stages):
        for number in (number for number in scope.stale_stages if number > scope.stage.number):
            log.warning("Stage %d is out of date. `odsql stage %d` runs it again.", number, number)
