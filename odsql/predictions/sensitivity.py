"""How much each variable matters to each output, and how well the models know that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from odsql.blas import one_thread
from odsql.errors import InputError, count, log
from odsql.predictions.drawn import models_of
from odsql.predictions.models import Factor, StageModels
from odsql.problem.names import spelling
from odsql.problem.stage import Stage
from odsql.sql import query, quote
from odsql.store.reader import StudyReader
from odsql.surrogates.features import Floats, Positions
from odsql.surrogates.sobol import mean_effect, variance_shares
from odsql.tables import Table

_POOR = 0.5  # Below this R², a model misses more of the variance than it shares out.
_MOST_MEMBERS = 12  # A longer list is summed up by its greatest member, unless others are named.
_MOST_AXES = 200  # The shares take time as the square of the number of varied members.
_TOO_MANY = f"There are no shares for a stage that varies over {_MOST_AXES} variables and members."
_WORK = 240_000  # Samples times axes squared, which keeps an output at about a second.
_SAMPLES = (64, 4096)  # The most gives shares to about 0.01, and the least still ranks them.
_COLUMNS = {"output": "VARCHAR", "variable": "VARCHAR", "first_order": "DOUBLE"}
_COLUMNS |= {"total": "DOUBLE", "r2": "DOUBLE", "model": "VARCHAR"}


class Effect(NamedTuple):
    """An output against one variable, while the others take all their values."""

    values: list[Any]
    mean: list[float]
    low: list[float]
    high: list[float]
    """`low` and `high` hold 90% of the predictions at each value."""


class HeldOut(NamedTuple):
    """Stored results beside their predictions, with 90% intervals, by models that had not them."""

    actual: list[float]
    predicted: list[float]
    low: list[float]
    high: list[float]


@dataclass
class Sensitivity:
    """What is known of one output or objective. Its parts need the reader to be open still."""

    name: str
    _models: StageModels

    @property
    def is_exact(self) -> bool:
        """Whether a formula gives it, so that it needs no model."""
        return self.name in self._models.exact

    @property
    def r2(self) -> float | None:
        """The cross-validated share of its variance that the model explains, if there is one."""
        model = None if self.is_exact else self._models.model(self.name)
        return round(model.r2, 3) if model else 1.0 if self.is_exact else None

    @property
    def quality(self) -> str:
        """One of 'exact', 'good', 'poor' and 'too few results'."""
        if self.is_exact or self.r2 is None:
            return "exact" if self.is_exact else "too few results"
        return "good" if self.r2 >= _POOR else "poor"

    @property
    def refusal(self) -> str | None:
        """Why it has no shares and no effects, as the end of a sentence; else None."""
        if self.r2 is None:
            return self._models.too_few(self.name)
        poor = f"the model is poor, with a cross-validated R² of {self.r2:.2f}"
        return poor if self.r2 < _POOR else None

    @cached_property
    def shares(self) -> dict[str, tuple[float, float]]:
        """Each factor's first-order and total share of the variance, the greatest first."""
        if self.refusal:
            return {}
        samples = 2 ** int(np.log2(np.clip(_WORK / len(self._sizes) ** 2, *_SAMPLES)))
        with one_thread():
            shares = variance_shares(self._values, self._sizes, samples).round(3).T.tolist()
        names = (factor.name for factor in self.factors)
        pairs = sorted(zip(names, shares, strict=True), key=lambda pair: -pair[1][1])
        return {name: (first, total) for name, (first, total) in pairs}

    def effect(self, variable: str) -> Effect:
        """Return the effect of one of the factors in `shares`."""
        factors = self.factors
        axis = [factor.name for factor in factors].index(variable)
        with one_thread():
            levels, curves = mean_effect(self._values, self._sizes, axis)
        return Effect(list(map(factors[axis].value, levels.tolist())), *curves.tolist())

    @property
    def held_out(self) -> HeldOut | None:
        """The cross-validation, also of a poor model. None without a model."""
        model = None if self.is_exact else self._models.model(self.name)
        return HeldOut(model.values.tolist(), *model.held_out.tolist()) if model else None

    @property
    def factors(self) -> list[Factor]:
        """The varied members and then the uncertain numbers, which no exact formula reads."""
        factors = self._models.factors
        return factors[: len(self._models.scope.stage.members)] if self.is_exact else factors

    @property
    def _sizes(self) -> list[int]:
        return [factor.size for factor in self.factors]

    def _values(self, points: Positions) -> Floats:
        grid = self._models.grid
        if not self.is_exact:
            return self._models.typical(self.name, points)
        text = query(
            "run/screen",
            wanted=f"coalesce({quote(self.name)}::double, 'nan'::double) as odsql_value",
            judged=grid.queries.listed("from odsql_points"),
        )
        numbered = str(np.column_stack([points, np.arange(len(points))]).tolist())
        found = self._models.scope.reader.connection.execute(text, [numbered]).fetchnumpy()
        return np.asarray(found["odsql_value"])


def sensitivities(
    reader: StudyReader, stage: Stage, outputs: Sequence[str] = ()
) -> list[Sensitivity]:
    """Return the named outputs, objectives or members of lists, or else all that are numbers.

    Each fits its model when it is first asked for a figure.
    """
    if len(stage.members) > _MOST_AXES:
        raise InputError(_TOO_MANY)
    models = models_of(reader, stage)
    series = {
        column: models.members.get(column, [column])
        for column in models.columns
        if column in models.members or (models.is_numeric(column) and not models.is_list(column))
    }
    if not outputs:
        brief = (s if len(s) <= _MOST_MEMBERS else [f"max({c})"] for c, s in series.items())
        return [Sensitivity(name, models) for names in brief for name in names]
    series |= {n: [n] for n in models.values if n not in series and n not in models.checks}
    named = (spelling(name, series, "sensitivity", "numeric output") for name in outputs)
    return [
        Sensitivity(name, models) for name in dict.fromkeys(n for c in named for n in series[c])
    ]


def sensitivity(reader: StudyReader, stage: int | None, outputs: Sequence[str] = ()) -> Table:
    """Return a row for each output and variable. Where a model is poor, the shares are empty."""
    chosen, rows = reader.stage(stage), []
    if len(chosen.members) > _MOST_AXES:
        log.warning(_TOO_MANY)
        return Table(list(_COLUMNS), [], types=list(_COLUMNS.values()))
    found = sensitivities(reader, chosen, outputs)
    refusals: dict[str, list[str]] = {}
    for each in found:
        shares: Mapping[str, Any] = each.shares or {f.name: (None, None) for f in each.factors}
        rows += [(each.name, name, *pair, each.r2, each.quality) for name, pair in shares.items()]
        if each.refusal:
            refusals.setdefault(each.refusal, []).append(each.name)
    if modelled := sum(each.quality == "good" for each in found):
        log.info(
            "The shares of %s are predictions, over the whole grid.", count(modelled, "output")
        )
    for reason, names in refusals.items():
        log.warning("No shares for %s: %s.", ", ".join(names), reason)
    if refusals:
        log.info("`odsql run --method sample --more N` adds results from all over the grid.")
    return Table(list(_COLUMNS), rows, types=list(_COLUMNS.values()))
