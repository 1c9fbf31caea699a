"""What the study's models say of one output: which variables drive it, and how they do so."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from odsql.reports.quantity import Quantity


class Share(NamedTuple):
    """A variable's share of an output's variance: by itself, and with its interactions."""

    variable: Quantity
    first_order: float
    total: float


class EffectCurve(NamedTuple):
    """An output against one variable, as the others take all their values."""

    variable: Quantity
    ordered: bool
    values: list[Any]
    mean: list[float]
    low: list[float]
    high: list[float]


@dataclass(frozen=True, kw_only=True)
class Drivers:
    output: Quantity
    is_exact: bool
    """Whether a formula gives the output, so that nothing is predicted."""
    r2: float | None
    refusal: str | None
    """Why there are no shares and no trends, as the end of a sentence."""
    shares: list[Share]
    """The greatest first."""
    trends: list[EffectCurve]
    held_out: list[dict[str, float]]
    """Results as `actual`, each `predicted` from `low` to `high` by a model without it."""

    @property
    def source(self) -> str:
        """Words that mark its figures as predicted, or as exact."""
        if self.is_exact:
            return "Computed from its formula"
        return f"Predicted by a model with a cross-validated R² of {self.r2:.2f}"
