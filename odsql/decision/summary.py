"""A stage's front at a glance: the characteristic points of the paper's section 2, and more."""

from dataclasses import dataclass

from odsql.decision.completeness import completeness, why_empty
from odsql.decision.constraints import covers_grid, effects
from odsql.decision.hypervolume import hypervolume, is_exact
from odsql.decision.scope import Scope
from odsql.sql import query, quote
from odsql.store.reader import StudyReader
from odsql.tables import Table


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The points and the hypervolume are over what has been evaluated in the stage's scope."""

    stage: int
    evaluated: int
    feasible: int
    front_size: int
    completeness: str
    """'complete', 'local' (among its neighbours), 'corner' (a walk's), 'cut short' or 'stale'."""
    verdict: str
    """The same in plain words, or why the front is empty."""
    points: Table
    """The ideal, nadir and anti-ideal points (equation 11), and each corner with its variant."""
    ideal_attained: bool
    angles: Table
    """For each pair of objectives, the angle at the origin between their corners."""
    hypervolume: float
    """With each objective scaled from ideal (0) to nadir (1), and the reference point at 1.1."""
    hypervolume_exact: bool
    """False where the front is too large for that, and it is estimated."""
    constraints: Table
    """Each constraint's `rejections`, whether it is `essential` and `active`, its least `slack` on
    the front, and how many variants it alone has `held_back` that the front does not dominate."""
    whole_grid: bool
    """Whether constraints that need no evaluation were tried on every variant of the stage, and
    not only on those that a run met."""


def summarise(reading: StudyReader, stage: int | None = None) -> Summary:
    scope = Scope(reading, reading.stage(stage))
    front = scope.front_points()
    word, verdict = completeness(scope)
    points, attained = _points(scope)
    return Summary(
        stage=scope.stage.number,
        evaluated=scope.counts["evaluated"],
        feasible=scope.counts["feasible"],
        front_size=len(front),
        completeness=word,
        verdict=verdict if front else f"{why_empty(scope)} {verdict}",
        points=points,
        ideal_attained=attained,
        angles=_angles(scope),
        hypervolume=hypervolume(front, front) if front else 0.0,
        hypervolume_exact=not front or is_exact(front),
        constraints=effects(scope),
        whole_grid=covers_grid(scope),
    )


def _points(scope: Scope) -> tuple[Table, bool]:
    reading, objectives = scope.reading, scope.objectives
    names = [objective.name for objective in objectives]
    varied = [name for name in scope.stage.vary if name not in names]
    found = reading.table(
        query(
            "decision/points_of_stage",
            scope=scope.view,
            ranked=scope.ranked,
            criteria=scope.point,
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
    points = Table([*columns, *names, *varied], rows, types=found.types[1:], units=found.units)
    return points, bool(found and found.rows[0][0])


def _angles(scope: Scope) -> Table:
    angles = query("decision/angles", ranked=scope.ranked, criteria=scope.point)
    names = [objective.name for objective in scope.objectives]
    return Table.fetch(scope.reading.connection, angles, {"names": names})
