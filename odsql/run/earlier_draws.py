"""Finds the results of today's model at values that are no longer among the study's draws."""

from odsql.errors import count, log
from odsql.problem.values import Settings, frozen
from odsql.run.hints import other_results
from odsql.run.outcomes import outcome
from odsql.run.space import StageSpace
from odsql.search.base import Outcome, Point
from odsql.store.reader import StudyReader


def earlier_draws(
    reader: StudyReader, grid: StageSpace
) -> tuple[list[tuple[Point, Outcome]], list[Settings]]:
    """Return the point and outcome of each, with the values of its uncertain parameters.

    They were drawn from another distribution, or evaluated or imported at given values.
    """
    problem, stage = reader.problem, grid.stage
    received = [name for name in problem.parameters if name in problem.inputs]
    certain = [name for name in received if name not in problem.uncertainty.parameters]
    held = [member.of(grid.scope) for member in stage.held_members]
    known: list[tuple[Point, Outcome]] = []
    values: list[Settings] = []
    for version, *is_off, settings, variant, verdicts in (
        (*row[:5], row[5:]) for row in other_results(reader, grid, received)
    ):
        theirs = frozen(dict(zip(received, settings, strict=False)))
        fitting = [
            position
            for position, scenario in enumerate(stage.scenarios)
            if all(theirs[name] == scenario.parameters[name] for name in certain)
        ]
        pairs = zip(held, settings[len(received) :], strict=False)
        is_held = all(there in (own, None) for own, there in pairs)
        if version == problem.version and not any(is_off) and fitting and is_held:
            point = grid.point(dict(zip(stage.vary, variant, strict=True)))
            point += (fitting[0],) * (len(stage.scenarios) > 1)
            known.append((point, outcome("ok", *verdicts)))
            values.append(stage.parameters | theirs)
    if known:
        log.info(
            "Learning from %s at values that are not today's draws. --no-learn turns that off.",
            count(len(known), "evaluation"),
        )
    return known, values
