"""Summarises a stage: its counts, characteristic points, hypervolume and constraints."""

from dataclasses import dataclass, field

from odsql.decision.advice import Advice, advice
from odsql.decision.completeness import completeness, why_empty
from odsql.decision.constraints import covers_grid, effects, sampled
from odsql.decision.hypervolume import hypervolume, is_exact
from odsql.decision.scope import Scope
from odsql.sql import quote
from odsql.store.reader import StudyReader
from odsql.tables import Table


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A stage's front at a glance, over what has been evaluated in the stage's scope."""

    stage: int
    evaluated: int
    feasible: int
    front_size: int
    completeness: str
    """'complete', 'local' (among its neighbours), 'corner' (a walk's), 'cut short' or 'stale'."""
    verdict: str
    """The completeness as a sentence, with the reason if the front is empty."""
    points: Table
    """The ideal, nadir and anti-ideal points (equation 11), and each corner with its variant."""
    ideal_attained: bool
    angles: Table
    """For each pair of objectives, the angle at the origin between their corners."""
    hypervolume: float
    """Each objective is scaled from ideal (0) to nadir (1), and the reference point is at 1.1."""
    hypervolume_exact: bool
    """False where the front is so large that its hypervolume is estimated."""
    constraints: Table
    """Each constraint's `rejections`, whether it is `essential` and `active`, its least `slack` on
    the front, and how many variants it alone has `held_back` that the front does not dominate.
    Where they apply it adds `sampled_share`, `governing_member`, `failing_members`,
    `governing_scenario`, and the `share` of the limit that is used there. With draws it adds
    `failing_so_far`, and `share_of`, which names the draw or the statistic that gives the share."""
    whole_grid: bool
    """Whether constraints that need no evaluation were tried on every variant of the stage."""
    advice: Advice = field(default_factory=Advice)
    """The evaluations since the last gain, and what the next 20 are expected to add."""
    sampled: int = 0
    """If they were not, the number of randomly drawn variants on which they were tried instead."""


def summarise(reader: StudyReader, stage: int | None = None) -> Summary:
    scope = Scope(reader, reader.stage(stage))
    front = scope.front_points()
    code, verdict = completeness(scope)
    points, attained = _points(scope)
    return Summary(
        stage=scope.stage.number,
        evaluated=scope.counts["evaluated"],
        feasible=scope.counts["feasible"],
        front_size=len(front),
        completeness=code,
        verdict=verdict if front else f"{why_empty(scope)} {verdict}",
        points=points,
        ideal_attained=attained,
        angles=_angles(scope),
        hypervolume=hypervolume(front, front) if front else 0.0,
        hypervolume_exact=not front or is_exact(front),
        constraints=effects(scope),
        whole_grid=covers_grid(scope),
        advice=advice(scope),
        sampled=sampled(scope),
    )


def _points(scope: Scope) -> tuple[Table, bool]:
    reader, objectives = scope.reader, scope.objectives
    names = [objective.name for objective in objectives]
    varied = [name for name in scope.stage.vary if name not in names]
    found = reader.table(
        scope.query(
            "characteristic_points",
            objectives=", ".join(
                f"{'0 - ' * each.maximise}odsql_point[{number}] as {quote(each.name)}"
                for number, each in enumerate(objectives, 1)
            ),
            varied="".join(f", {quote(name)}" for name in varied),
        ),
        {"names": names},
    )
    columns = ["odsql_point" if "point" in map(str.lower, names + varied) else "point"]
    rows = [row[1:] for row in found.rows]
    points = Table(
        [*columns, *names, *varied],
        rows,
        types=found.types[1:],
        units=found.units,
        members=found.members,
    )
    return points, bool(found and found.rows[0][0])


def _angles(scope: Scope) -> Table:
    names = [objective.name for objective in scope.objectives]
    return Table.fetch(scope.reader.connection, scope.query("angles"), {"names": names})
