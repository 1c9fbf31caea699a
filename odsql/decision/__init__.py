"""Fronts, choices and explanations, for a study or any table. The work is done in SQL."""

from odsql.decision.choice import Choice
from odsql.decision.from_table import choose, pareto

__all__ = ["Choice", "choose", "pareto"]
