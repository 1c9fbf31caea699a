"""The local surrogate: each objective and each nearly active limit, around one design."""

from collections.abc import Mapping

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.acquisition import Prediction
from odsql.search.guided.history import History, clipped
from odsql.search.guided.space import SearchSpace
from odsql.surrogates.local import LocalFit, LocalProcess, LocalProcesses
from odsql.surrogates.warps import Warp

_ROWS = 8, 40, 220  # So many results for each feature are modelled, within these bounds.
_MOST_READ = 3000  # They are the nearest of so many of the newest.
_MOST_OUTPUTS = 64  # Of more limits, or peaks of an objective, the slackest are left out.
_MOST_PENDING = 30  # Each pending design makes the model larger, so only the latest are assumed.
_FIRST_UPDATES = 3  # An output that is new to the model gets so many updates at once.
_WORK = 500_000  # Outputs times squared rows that are updated in one step. The others wait.


class LocalSurrogate:
    """Models outputs by their keys: a column of the history, or below 0 a peak of an objective.

    Building it also improves the hyperparameters that it is given a little, into `fits`.
    """

    def __init__(
        self,
        space: SearchSpace,
        history: History,
        centre: int,
        scale: int,
        fits: Mapping[int, LocalFit],
    ) -> None:
        self._encoder, self.scale, self._exact = space.encoder, scale, history.space.exact
        self._origin = self._encoder.table(history.points[[centre]], scale)[0]
        rows, offsets = self._nearest(history, centre)
        self.unit = float(np.sqrt(np.median((offsets**2).sum(axis=1)))) or 1.0
        """The typical distance of the modelled results. The processes read offsets over it."""
        self._offsets = offsets / self.unit
        keys, self.objective, self._values = _outputs(history, np.append(centre, rows))
        self.graded = np.array([key < 0 or history.graded[key] for key in keys], bool)
        self.fits: dict[int, LocalFit] = {}
        self._parts = []
        period = 1 + len(keys) * len(rows) ** 2 // _WORK
        for index, key in enumerate(keys):
            fit = fits.get(key) or LocalFit.first(len(self._origin))
            turn, wait = divmod(len(history) + index, period)
            count = 0 if key in fits else _FIRST_UPDATES
            self._parts.append(self._process(index, fit, count, rewarps=not (wait or turn % 5)))
            self.fits[key] = self._parts[-1].fit if wait else self._parts[-1].improved()
        self.warps = [part.fit.warp for part in self._parts]
        self._limits = np.array([warp(np.zeros(1))[0] for warp in self.warps]) * (
            self.objective < 0
        )
        self._processes = LocalProcesses(self._parts, self._offsets) if keys else None

    def cost(self) -> float:
        """Return how badly the models explain the results, in nats."""
        return sum(part.cost() for part in self._parts)

    def assume(self, points: Positions) -> None:
        """Take pending points to give the predicted objectives. Their margins are not assumed, or
        a batch would build each step on the luck of the last."""
        if self._processes:
            self._processes.assume(
                self.offsets(points[-_MOST_PENDING:]) / self.unit, self.objective >= 0
            )

    def offsets(self, points: Positions) -> Floats:
        """Return how the features of points (C, N) differ from the centre's, (C, D). A label counts
        only as the centre's or another."""
        offsets = self._encoder.table(points, self.scale) - self._origin
        return np.asarray(np.where(self._encoder.nominal, 0.5 * (offsets != 0), offsets))

    def with_slopes(self, offset: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Return each output plus `reach` deviations, less any limit, and the gradients."""
        if self._processes is None:
            return np.empty(0), np.empty((0, len(offset)))
        values, slopes = self._processes.with_slopes(offset / self.unit, reach)
        return values - self._limits, slopes / self.unit

    def predict(self, points: Positions, exact: Floats) -> Prediction:
        mean = deviation = np.empty((0, len(points)))
        if self._processes:
            mean, deviation = self._processes.predict(self.offsets(points) / self.unit)
        objectives = np.where(np.isfinite(exact), clipped(exact), 1e60).T
        deviations, warps = np.zeros_like(objectives), [Warp()] * len(objectives)
        for j in np.flatnonzero(~np.array(self._exact)):
            rows = np.flatnonzero(self.objective == j)
            values, lower = (
                np.array([self.warps[row].inverse(each[row]) for row in rows])
                for each in (mean, mean - deviation)
            )
            objectives[j] = values.max(axis=0)
            deviations[j] = objectives[j] - lower.max(axis=0)
        limits = self.objective < 0
        margins = (mean - self._limits[:, None])[limits]
        return Prediction(objectives, deviations, warps, margins, deviation[limits])

    def _nearest(self, history: History, centre: int) -> tuple[Positions, Floats]:
        """Return the rows to model, in order of age, and their offsets. The newest few are always
        among them, or a step that went far and failed would be made again."""
        rows = np.setdiff1d(np.arange(len(history))[-_MOST_READ:], centre)
        offsets = self.offsets(history.points[rows])
        distances = (offsets**2).sum(axis=1)
        distances[-5:] = 0
        count = np.clip(_ROWS[0] * offsets.shape[1], *_ROWS[1:])
        kept = np.sort(np.argsort(distances, kind="stable")[:count])
        return rows[kept], offsets[kept]

    def _process(self, index: int, fit: LocalFit, updates: int, *, rewarps: bool) -> LocalProcess:
        while True:
            process = LocalProcess(fit, self._offsets, self._values[index])
            if self.graded[index] and (rewarps or updates > 1):
                process.choose_warp(margin=self.objective[index] < 0)
            if not updates:
                return process
            fit, updates = process.improved(), updates - 1


def _outputs(history: History, rows: Positions) -> tuple[list[int], Positions, Floats]:
    """Return the keys of the outputs to model, the objective of each or -1, and their values at
    `rows`. An objective that is the worst of a list has kinks, so its peaks are modelled."""
    keys, objective, values = [], [], []
    for j in np.flatnonzero(~np.array(history.space.exact)).tolist():
        peaks = _peaks(history, rows, j)
        for peak in _nearly_active(peaks - peaks[:, 0].max()).tolist():
            keys.append(-1 - j - history.objectives * peak)
            objective.append(j)
            values.append(peaks[peak])
    margins = history.outputs[rows, history.objectives :].T
    for column in _nearly_active(margins).tolist():
        keys.append(history.objectives + column)
        objective.append(-1)
        values.append(margins[column])
    return keys, np.array(objective, np.int64), np.array(values)


def _peaks(history: History, rows: Positions, objective: int) -> Floats:
    """Return the values (k, n) whose maximum an objective is, where they are known."""
    worst: Floats = history.outputs[rows, objective]
    known = [
        history.outcomes[row].member_objectives[objective:][:1] for row in rows[worst == worst]
    ]
    if not all(known) or len({len(each[0]) for each in known}) > 1:
        return worst[None]
    peaks = np.full((len(known[0][0]), len(rows)), np.nan)
    peaks[:, worst == worst] = clipped(np.array([each[0] for each in known], float).T)
    return peaks if np.isfinite(peaks[:, 0]).all() else worst[None]


def _nearly_active(margins: Floats) -> Positions:
    """Return which of some margins (M, n), which begin with the centre's, may come to bind."""
    spread = np.fmax.reduce(margins, axis=1) - margins[:, 0]
    slack = -margins[:, 0] / (spread + 1e-200)
    return np.sort(np.argsort(slack, kind="stable")[: min((slack < 2).sum(), _MOST_OUTPUTS)])
