"""From a front to a decision: filters, characteristic points and scores, as callers of SQL."""

from odsql.decision.choice import Choice
from odsql.decision.plain import choose, pareto

__all__ = ["Choice", "choose", "pareto"]
