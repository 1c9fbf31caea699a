"""Predicts the outputs and objectives of variants, and their chances of joining the front."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from odsql.decision.scope import Scope, describe
from odsql.decision.why import Fate
from odsql.errors import InputError, count, log
from odsql.predictions.drawn import DrawnModels, models_of
from odsql.predictions.models import StageModels
from odsql.problem.names import NUMBER, design_number, split_name
from odsql.problem.problem import Problem
from odsql.problem.read_variants import NamedVariant, read_variants
from odsql.problem.values import by_member, overlaid
from odsql.sql import query, quote
from odsql.store.designs import statistics
from odsql.store.naming import values_named
from odsql.store.reader import StudyReader
from odsql.surrogates.features import Floats, Positions
from odsql.surrogates.validation import Normal
from odsql.tables import ReadOptions, Table

_USELESS = 0.2  # A model with a lower cross-validated R² says little more than the mean would.
_WILD = -1.0  # Below this R² in real units some predictions are far off, whatever the scale hides.
_DRAWS = 400  # They give a front chance to within about two percentage points.
_FAR = 0.5  # In ranges of a variable. From here an interval is wider than all the known results.
_CHANCES = ("odsql_feasible_chance", "odsql_front_chance")
_SHARES = {"chance": 0.0, "chance_low": float(ndtri(0.9))}
"""By how many of its deviations a model is taken to be too hopeful, for each figure."""
_FAR_NOTICE = "the figures are rough guesses, since no result is near. Do not rely on them."


def predict(
    reader: StudyReader,
    given: Any,
    stage: int | None,
    source: int | str | None,
    options: ReadOptions,
) -> Table:
    """Return a row for each variant: that of a mapping of values, or those of a table.

    `source` names the variant that gives the values left out.
    """
    variants = _variants(reader.problem, given, options)
    own_stages = {variant.stage for variant in variants} - {None}
    if stage is None and len(own_stages) > 1:
        raise InputError("The rows are of several stages. Name the one to predict with --stage.")
    scope = Scope(reader, reader.stage(stage or next(iter(own_stages), None)))
    places: dict[str, list[int]] = {}
    for place, variant in enumerate(variants):
        places.setdefault(_scenario(scope, variant), []).append(place)
    base = values_named(reader, source, scope.stage) if source is not None else {}
    rows: dict[int, Sequence[Any]] = {}
    for scenario, own in (places or {"": []}).items():
        models = models_of(reader, scope.stage, scenario)
        named = (_values(scope, variants[place]) for place in own)
        points = [
            _point(models, overlaid(base, values), variants[place].place, source)
            for place, values in zip(own, named, strict=True)
        ]
        table = _announced(_Prediction(models, points))
        rows |= dict(zip(own, table.rows, strict=True))
    in_order = [rows[place] for place in sorted(rows)]
    return Table(table.columns, in_order, types=table.types, units=table.units)


def _announced(prediction: "_Prediction") -> Table:
    """Return a prediction's rows, with notices of what they are and of what they lack."""
    table = prediction.table()
    if guessed := table["odsql_evaluated"].count(False):
        verb = "is a prediction" if guessed == 1 else "are predictions"
        log.info("%s %s, with 90%% intervals: nothing was evaluated.", count(guessed, "row"), verb)
    if far := prediction.far():
        log.warning("For %s, %s", count(far, "variant"), _FAR_NOTICE)
    for reason, names in prediction.refusals.items():
        log.warning("No prediction of %s: %s.", ", ".join(names), reason)
    for rejection in dict.fromkeys(filter(None, prediction.asked["odsql_rejected_by"])):
        rejected = count(prediction.asked["odsql_rejected_by"].count(rejection), "variant")
        log.warning("The constraint %s rejects %s, whatever the outputs.", rejection, rejected)
    return table


def with_prediction(reader: StudyReader, fate: Fate) -> Fate:
    """Return a fate whose reason also says what is expected, if the variant was not evaluated."""
    if fate.fate != "not evaluated" or not fate.in_scope:
        return fate
    try:
        models = models_of(reader, reader.stage(fate.stage))
        prediction = _Prediction(models, [_point(models, overlaid(fate.variant), "why")])
    except InputError:  # The models know nothing of a variant outside the stage's scope.
        return fate
    names = [objective.name for objective in models.scope.objectives]
    row = prediction.table([name for name in names if name in models.columns])[0]
    if prediction.refusals or row["odsql_evaluated"]:
        reasons = "".join(f" There is no prediction: {each}." for each in prediction.refusals)
        return replace(fate, reason=fate.reason + reasons)
    figures = [
        f"{name} {row[name]:.4g}"
        + f" ({row[f'{name}.low']:.4g} to {row[f'{name}.high']:.4g})" * (name not in models.exact)
        for name in names
        if row.get(f"{name}.low") is not None
    ]
    words = ("of being feasible", "of joining the front")
    known = ((row[name], what) for name, what in zip(_CHANCES, words, strict=True))
    chances = " and ".join(f"{chance:.0%} {what}" for chance, what in known if chance is not None)
    sentences = [fate.reason]
    sentences += [f"Predicted, with 90% intervals: {', '.join(figures)}."] * bool(figures)
    sentences += [f"Its predicted chance is {chances}."] * bool(chances)
    sentences += [f"But {_FAR_NOTICE}"] * prediction.far()
    return replace(fate, reason=" ".join(sentences))


def _variants(problem: Problem, given: Any, options: ReadOptions) -> list[NamedVariant]:
    if design_number(given) is not None:
        given = {NUMBER: given}
    is_one = isinstance(given, Mapping) and not any(
        isinstance(value, list) and name in problem.variables and not problem.variables[name].count
        for name, value in given.items()
    )
    return (
        [NamedVariant("predict", dict(given))] if is_one else read_variants(problem, given, options)
    )


def _values(scope: Scope, variant: NamedVariant) -> dict[str, Any]:
    values = scope.reader.problem.split_scenario(variant.values, variant.place)[1]
    return values_named(scope.reader, values, scope.stage)


def _scenario(scope: Scope, variant: NamedVariant) -> str:
    """Return the one scenario that a variant's values name, or '' for the whole design.

    The models know the stage's own parameters alone, so any other value is refused.
    """
    problem, stage = scope.reader.problem, scope.stage
    named, values = (
        problem.split_scenario(variant.values, variant.place)[0],
        _values(scope, variant),
    )
    fitting = [each for each in stage.scenarios if named in (None, each.name)]
    if not fitting:
        raise InputError(f"{variant.place}: {scope.label} has no results in the scenario {named}.")
    for name in (name for name in problem.parameters if name in values):
        if name in problem.uncertainty.parameters:
            raise InputError(
                f"{variant.place}: '{name}' is uncertain, and a prediction is over all its values. "
                "Leave it out. `odsql evaluate` takes any value."
            )
        varies = name in problem.scenario_parameters
        known = [each.parameters[name] if varies else scope.fixed[name] for each in fitting]
        fitting = [each for each, own in zip(fitting, known, strict=True) if own == values[name]]
        if not fitting:
            there = " and ".join(dict.fromkeys(describe({name: own}) for own in known))
            raise InputError(
                f"{variant.place}: the results of {scope.label} are for {there}, and say "
                f"nothing of {describe({name: values[name]})}. `odsql evaluate` takes any value."
            )
    if 1 < len(fitting) < len(stage.scenarios):
        raise InputError(f"{variant.place}: several scenarios fit. Name one, as scenario=NAME.")
    return fitting[0].name if len(fitting) < len(stage.scenarios) else ""


def _point(
    models: StageModels, values: Mapping[str, Any], place: str, source: int | str | None = None
) -> tuple[int, ...]:
    stage, problem = models.scope.stage, models.scope.reader.problem
    whole = overlaid(models.held, values)
    if missing := problem.lacking({**whole, **stage.parameters}):
        request = f"{place}: give a value for {', '.join(missing)} too, as in {missing[0]}=VALUE"
        if source:
            raise InputError(f"{request}. It applies here, but not in the {source} variant.")
        raise InputError(
            f"{request}, or take the rest from the preferred variant with --from preferred."
        )
    settled = problem.activity.settled({**whole, **stage.parameters})
    moved = [m for m in stage.held_members if m.of(settled) not in (None, m.of(models.held))]
    if moved:
        held = describe(by_member({member.name: member.of(models.held) for member in moved}))
        raise InputError(
            f"{place}: stage {stage.number} holds {held}, so its results say nothing of other "
            "values. Name a stage that varies them with --stage."
        )
    return models.grid.point(settled)


class _Prediction:
    """What is stored and what is expected of some variants."""

    def __init__(self, models: StageModels, points: Sequence[tuple[int, ...]]) -> None:
        self._models, self._reader = models, models.scope.reader
        self.asked = self._look_up(points)
        self._unknown = np.flatnonzero(~np.array(self.asked["odsql_evaluated"], bool))
        self._points: Positions = np.array(points, np.int64)[self._unknown]
        self.refusals: dict[str, list[str]] = {}
        """Each reason for which a prediction was not made, with the series that it concerns."""
        self._normals: dict[str, Normal | None] = {}

    def table(self, columns: Sequence[str] | None = None) -> Table:
        models, problem = self._models, self._reader.problem
        cells = {name: self.asked[name] for name in problem.variables}
        types = dict(zip(self.asked.columns, self.asked.types, strict=True))
        units = dict(problem.units)
        for name in models.columns if columns is None else columns:
            cells[name] = self.asked[name]
            if models.is_numeric(name):
                names = (name, f"{name}.low", f"{name}.high")
                cells |= zip(names, self._intervals(name), strict=True)
                types |= dict.fromkeys(names, "DOUBLE" + "[]" * models.is_list(name))
                units |= dict.fromkeys(names, units[name]) if name in units else {}
        cells |= self._shares_passed()
        cells |= zip(_CHANCES, self._chances(), strict=True)
        cells["odsql_evaluated"] = self.asked["odsql_evaluated"]
        kinds = [types.get(name, "DOUBLE") for name in cells]
        rows, keys = list(zip(*cells.values(), strict=True)), problem.member_keys
        members = {name: keys.get(split_name(name)[0], ()) for name in cells}
        return Table(list(cells), rows, types=kinds, units=units, members=members)

    def far(self) -> int:
        """Count the variants that lie far from the results of a model that `table` has used."""
        novelties = np.array([normal.novelty for normal in self._normals.values() if normal])
        return int((np.max(novelties, axis=0, initial=0) > _FAR).sum())

    def _look_up(self, points: Sequence[tuple[int, ...]]) -> Table:
        models, variables = self._models, self._reader.problem.variables
        columns = [f"odsql_asked.{quote(name)}" for name in variables]
        for name in models.columns:
            source = "odsql_asked" if name in models.exact else "odsql_stored"
            kind = f"::double{'[]' * models.is_list(name)}" * models.is_numeric(name)
            columns.append(f"{source}.{quote(name)}{kind} as {quote(name)}")
        columns += [f"odsql_stored.{quote(name)}" for name in statistics(self._reader.columns)]
        same = (
            f"odsql_asked.{n} is not distinct from odsql_stored.{n}" for n in map(quote, variables)
        )
        text = query(
            "predictions/variants",
            judged=models.grid.queries.listed("from odsql_points"),
            designs=f"({models.designs})" if models.scenario else models.scope.designs,
            columns=", ".join(columns),
            same_variant=" and ".join(same),
        )
        numbered = [[*point, row] for row, point in enumerate(points)]
        return self._reader.table(text, {"points": json.dumps(numbered)})

    def _normal(self, series: str) -> Normal | None:
        """Return the prediction of the unknown variants, or note why there is none."""
        if series not in self._normals:
            model, self._normals[series] = self._models.model(series), None
            if model and max(model.r2, model.warped_r2) >= _USELESS and model.r2 > _WILD:
                self._normals[series] = model.predict(self._points)
            else:
                poor = "the model is poor, and hardly predicts the results that it has not seen"
                reason = poor if model else self._models.too_few(series)
                self.refusals.setdefault(reason, []).append(series)
        return self._normals[series]

    def _intervals(self, column: str) -> list[list[Any]]:
        """Return a column's values, lower ends and upper ends. What is known exactly is all three.

        Only an objective has an interval from a design's draws.
        """
        ends, found = (f"{column}.low", f"{column}.high"), [list(self.asked[column])]
        is_exact = column in self._models.exact or not isinstance(self._models, DrawnModels)
        unknown = found[0] if is_exact else [None] * len(self.asked)
        found += [list(self.asked[end] if end in self.asked.columns else unknown) for end in ends]
        if column in self._models.exact or not len(self._unknown):
            return found
        normals = [self._normal(series) for series in self._models.members[column]]
        blank = np.full((3, len(self._unknown)), np.nan)
        members = np.stack([blank, *(n.interval() if n else blank for n in normals)], axis=2)
        for cells, part in zip(found, members[:, :, 1:].tolist(), strict=True):
            for row, values in zip(self._unknown, part, strict=True):
                known = [None if np.isnan(value) else value for value in values]
                if any(value is not None for value in known):
                    cells[row] = known if self._models.is_list(column) else known[0]
        return found

    def _shares_passed(self) -> dict[str, list[float | None]]:
        """Return each chance and its lower bound: of a design's draws, or else of the models'."""
        models, cells = self._models, {}
        for i, constraint in enumerate(self._reader.problem.constraints):
            for figure, deviations in _SHARES.items() if constraint.chance else ():
                name = f"{constraint.name}.{figure}"
                shares = np.array(self.asked[name], float)
                if len(self._unknown) and isinstance(models, DrawnModels):
                    shares[self._unknown] = models.chances(i, self._points, deviations).round(3)
                cells[name] = [None if np.isnan(share) else share for share in shares.tolist()]
        return cells

    def _chances(self) -> list[list[float | None]]:
        """Return the chances of being feasible, and of being on the front."""
        stored = [self.asked["odsql_feasible"], self.asked["odsql_on_front"]]
        chances = np.nan_to_num(np.array(stored, float))
        if len(self._unknown):
            feasible = self._feasible()
            chances[:, self._unknown] = feasible, feasible * self._nondominated()
        chances[:, np.array(self.asked["odsql_rejected_by"], bool)] = 0
        if self._models.scenario:  # One scenario does not decide the front.
            chances[1] = np.nan
        return [[None if np.isnan(c) else round(c, 3) for c in row] for row in chances.tolist()]

    def _feasible(self) -> Floats:
        """Even a poor model gives a fair chance, since its intervals are as wide as its errors.

        Checks tend to fail together. So the chance is taken midway, on a logarithmic scale,
        between that of independent checks and that of the likeliest to fail.
        """
        models, unknown = self._models, np.nan * self._unknown
        checks = ((models.model(series), models.limit(series)) for series in models.checks)
        chances = [m.predict(self._points).chance_below(at) if m else unknown for m, at in checks]
        return np.asarray(np.sqrt(np.prod(chances, axis=0) * np.min(chances, axis=0)))

    def _nondominated(self) -> Floats:
        """Return the share of draws of each variant's objectives that no member dominates."""
        objectives, rng = self._models.scope.objectives, np.random.default_rng(0)
        signs = np.array([-1 if objective.maximise else 1 for objective in objectives])
        exact, normals = signs * self._models.grid.screen(self._points).objectives, []
        for objective, values in zip(objectives, exact.T, strict=True):
            modelled = objective.name in self._models.members
            normal = self._normal(objective.name) if modelled else Normal(values, 0 * values)
            if normal is None:
                return np.full(len(self._unknown), np.nan)
            normals.append(normal)
        front = np.reshape(self._models.scope.front_points(), (-1, len(objectives)))
        deviations = [rng.permutation(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)) for _ in signs]
        shares = np.empty(len(self._unknown))
        for row in range(len(shares)):
            own = (Normal(n.mean[row], n.deviation[row], n.warp) for n in normals)
            draws = signs * np.transpose([n.at(z) for n, z in zip(own, deviations, strict=True)])
            rivals = front[(front <= draws.max(axis=0)).all(axis=1), None]
            beaten = ((rivals <= draws).all(axis=2) & (rivals < draws).any(axis=2)).any(axis=0)
            shares[row] = (np.isfinite(draws).all(axis=1) & ~beaten).mean()
        return shares
