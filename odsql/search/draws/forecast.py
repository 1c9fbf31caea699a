"""What the models expect of variants over their draws: statistics, and the odds of passing."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from odsql.search.base import Floats, Outcome, Point, Positions
from odsql.search.draws.log import DrawLog
from odsql.search.draws.model import DrawModel
from odsql.search.draws.statistics import bound_factor, passes_needed
from odsql.surrogates.over_draws import scatter

_TINY = 1e-150
_FORESEEN = 1000  # The verdict of so many draws is predicted, which bounds the time.
_RESERVE = 1.5  # Where the explorer finds every contender, it keeps so many deviations in reserve.
_SAMPLING = 0.15  # The error of a quantile of the even sample, in deviations of the output.


class Forecast(NamedTuple):
    """What is expected of C variants as designs."""

    objectives: Floats
    """(C, J)."""
    safety: Floats
    """The probability that each truly meets all its constraints."""
    passing: Floats
    """The probability that its draws will show that."""


class _Spread(NamedTuple):
    """One column of C variants in one scenario."""

    values: Floats
    """(C, Q): what evaluations in the even sample of conditions would give."""
    statistic: Floats


def forecast(
    model: DrawModel, log: DrawLog, variants: Positions, exact: Floats, draws: Positions
) -> Forecast:
    """Return the forecast of variants that will have so many `draws` in each scenario."""
    conditions, first = model.conditions, len(model.space.exact)
    objectives, scenarios = exact.copy(), range(conditions.scenarios)
    safety, passing = np.ones((2, len(variants)))
    for column in model.processes:
        spreads = [_spread(model, column, variants, scenario) for scenario in scenarios]
        if column < first:
            values, over = np.array([each.statistic for each in spreads]), conditions.over[column]
            taken = values.max(axis=0) if over == "worst" else values.mean(axis=0)
            objectives[:, column] = values[over] if isinstance(over, int) else taken
            continue
        leads = np.array(
            [_leads(model, log, column, variants, s, spreads[s], draws) for s in scenarios]
        )
        is_averaged = column - first in conditions.averaged
        odds = ndtr(leads.mean(axis=0)) if is_averaged else ndtr(leads).prod(axis=0)
        safety, passing = safety * odds[0], passing * odds[1]
    return Forecast(objectives, safety, passing)


def estimates(model: DrawModel, log: DrawLog, points: list[Point]) -> list[Outcome]:
    """Return what each point would give over all draws: the models' statistics, moved by the
    errors that the models make in the draws that it has had."""
    conditions, axes = model.conditions, len(model.space.axes)
    likes = {p: next((o for o in log.outcomes(p) if o.objectives), None) for p in points}
    outcomes = {p: likes[p] or log.outcomes(p)[0] for p in points}
    for scenario in range(conditions.scenarios) if model.processes else ():
        ours = [p for p in points if likes[p] and conditions.scenario(p) == scenario]
        if not ours:
            continue
        rows, seen = list(map(model.rows, ours)), list(map(model.values, ours))
        owners = np.repeat(np.arange(len(ours)), list(map(len, rows)))
        every, values = np.concatenate(rows), np.concatenate(seen)
        variants = np.array([point[:axes] for point in ours], np.int64)
        found = np.full((len(ours), len(model.thresholds)), np.nan)
        for column, process in model.processes.items():
            spread = _spread(model, column, variants, scenario)
            found[:, column] = spread.statistic
            if _is_deviation(model, column) or not process.warp.covers(values[:, column]):
                continue
            errors = process.warp(values[:, column]) - process.means_at(every)
            known = np.isfinite(errors)
            totals = np.bincount(owners, np.where(known, errors, 0))
            shifts = totals / np.maximum(np.bincount(owners, known), 1)
            if not model.foresees and column >= len(model.space.exact):
                shifts += _RESERVE * _error(model, column, variants, scenario, spread)
            found[:, column] = process.warp.inverse(process.warp(found[:, column]) + shifts)
        outcomes |= {p: model.outcome(outcomes[p], row) for p, row in zip(ours, found, strict=True)}
    return list(outcomes.values())


def severities(model: DrawModel, point: Point, draws: list[int]) -> Floats:
    """Return how near each of a point's draws is expected to come to a limit, in the spread of
    all its draws. A mean is not ruled out by any one draw, so none is severe for it."""
    conditions = model.conditions
    variant = model.coordinates(np.array([conditions.variant(point)]))
    scenario = conditions.scenario(point)
    given = conditions.of_draws(scenario, np.array(draws, np.int64))
    worst = np.full(len(draws), -np.inf)
    for column, process in model.processes.items():
        if column >= len(model.space.exact) and _chance(model, column):
            means = process.means(variant, np.vstack([given, conditions.of_sample(scenario)]))[0]
            spread = np.sqrt(means.var() + process.noise(means).mean()) + _TINY
            gaps = means[: len(draws)] - process.warp(model.thresholds[[column]])
            worst = np.maximum(worst, gaps / spread)
    return worst


def _chance(model: DrawModel, column: int) -> float | None:
    rules = model.conditions.rules
    return (*rules.chances, rules.least_success)[column - len(model.space.exact)]


def _is_deviation(model: DrawModel, column: int) -> bool:
    return model.conditions.rules.statistics[column : column + 1] == ("sd",)


def _spread(model: DrawModel, column: int, variants: Positions, scenario: int) -> _Spread:
    process, rules = model.processes[column], model.conditions.rules
    warped = process.means(model.coordinates(variants), model.conditions.of_sample(scenario))
    warped += np.sqrt(process.noise(warped.mean(axis=1)))[:, None] * scatter(warped.shape[1])
    values = process.warp.inverse(warped)
    if column < len(model.space.exact):
        return _Spread(values, rules.objective(column, values))
    if (chance := _chance(model, column)) is None:
        return _Spread(values, values.mean(axis=1))
    rank = int(rules.safe_share(chance) * values.shape[1])
    return _Spread(values, np.partition(values, rank, axis=1)[:, rank])


def _error(
    model: DrawModel, column: int, variants: Positions, scenario: int, spread: _Spread
) -> Floats:
    """Return the deviation of each variant's predicted statistic, on the model's own scale."""
    process, sample = model.processes[column], model.conditions.of_sample(scenario)
    typical = np.abs(spread.values - spread.statistic[:, None]).argmin(axis=1)
    variance = process.variances(np.hstack([model.coordinates(variants), sample[typical]]))
    if _chance(model, column):
        beside = spread.statistic + _SAMPLING * spread.values.std(axis=1)
        variance += (process.warp(beside) - process.warp(spread.statistic)) ** 2
    return np.sqrt(variance) + _TINY


def _leads(
    model: DrawModel,
    log: DrawLog,
    column: int,
    variants: Positions,
    scenario: int,
    spread: _Spread,
    draws: Positions,
) -> tuple[Floats, Floats]:
    """Return by how many deviations each variant is expected to meet a constraint in truth, and in
    its draws."""
    process, conditions = model.processes[column], model.conditions
    threshold, chance = model.thresholds[[column]], _chance(model, column)
    statistic, deviation = process.warp(spread.statistic), spread.values.std(axis=1)
    error = _error(model, column, variants, scenario, spread)
    truly = (process.warp(threshold) - statistic) / error
    if chance:
        first = np.arange(min(conditions.rules.draws, _FORESEEN))
        means = process.means(model.coordinates(variants), conditions.of_draws(scenario, first))
        deviations = np.sqrt(error**2 + process.noise(statistic))[:, None]
        fails = ndtr((means - process.warp(threshold)) / deviations)
        allowed = len(first) - passes_needed(chance, len(first)) + 0.5
        doubt = np.sqrt((fails * (1 - fails)).sum(axis=1)) + _TINY
        return truly, (allowed - fails.sum(axis=1)) / doubt
    had, total = _sums(model, log, column, variants, scenario)
    left = np.maximum(draws - had, 0)
    mean = (total + left * spread.statistic) / np.maximum(had + left, 1)
    error = process.warp.inverse(statistic + error) - spread.statistic
    doubt = np.sqrt(left * deviation**2 + (left * error) ** 2) / draws + _TINY
    return truly, (threshold - mean - bound_factor(draws) * deviation) / doubt


def _sums(
    model: DrawModel, log: DrawLog, column: int, variants: Positions, scenario: int
) -> Floats:
    """Return how many values of a column each variant has had in a scenario, and their sum."""
    sums = np.zeros((2, len(variants)))
    for row, variant in enumerate(map(tuple, variants.tolist())):
        if (point := model.conditions.points(variant)[scenario]) in log.results:
            values = model.values(point)[: len(log.results[point]), column]
            sums[:, row] = np.isfinite(values).sum(), np.nansum(values)
    return sums
