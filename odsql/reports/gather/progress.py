"""How a stage's front grew with its evaluations."""

import numpy as np
from numpy.typing import NDArray

from odsql.decision.hypervolume import hypervolume, is_exact
from odsql.reports.quantity import Quantity
from odsql.sql import Connection

_Curve = list[tuple[int, float]]


def progress(connection: Connection, objectives: list[Quantity]) -> tuple[_Curve, bool]:
    """Return the hypervolume, or one objective's best value, against the number of evaluations.

    The scale is that of the present front, so the curve ends at the value of `odsql summary`.
    The flag is false where the volumes are estimates.
    """
    minimised = ", ".join(f"{o.sign} * {o.key} as {o.key}" for o in objectives)
    feasible = f"select turn, fate, {minimised} from report_rows where fate <= 1 order by turn"
    turns, fates, *values = map(np.asarray, connection.execute(feasible).fetchnumpy().values())
    if not len(turns):
        return [], True
    [(evaluated,)] = connection.execute("select max(turn) from report_rows").fetchall()
    points = np.column_stack(values)
    front = points[fates == 0]
    first, number = 0 if len(objectives) > 1 else turns[0], _checkpoints(*front.shape)
    # Most is gained early, where volumes are also cheap.
    early = np.geomspace(turns[0], evaluated, number // 2)
    marks = np.unique(np.append(np.linspace(first, evaluated, number), early).round())
    if len(objectives) > 1:
        return _volumes(turns, points, front, marks), is_exact(front)
    best = objectives[0].sign * np.minimum.accumulate(points[:, 0])
    reached = best[np.searchsorted(turns, marks, "right") - 1]
    return list(zip(marks.astype(int).tolist(), reached.tolist(), strict=True)), True


def _checkpoints(members: int, objectives: int) -> int:
    """Return how many points the curve can have if it is to take about a second in all."""
    if objectives <= 3:
        return int(np.clip(1e6 / members, 8, 300))
    return int(np.clip(4e4 / members / 5 ** (objectives - 4), 4, 100))


def _volumes(
    turns: NDArray[np.int64],
    points: NDArray[np.float64],
    front: NDArray[np.float64],
    marks: NDArray[np.float64],
) -> _Curve:
    import moocore

    bounds = np.array([front.min(axis=0), front.max(axis=0)])
    curve: _Curve = []
    found, volume = points[:0], 0.0
    batches = np.split(points, np.searchsorted(turns, marks, "right"))
    for mark, batch in zip(marks, batches, strict=False):
        merged = np.vstack([found, batch])
        stays = moocore.is_nondominated(merged)
        if stays[len(found) :].any():
            found = merged[stays]
            volume = hypervolume(found, bounds)
        curve.append((int(mark), volume))
    return curve
