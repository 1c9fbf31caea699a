"""Solves a local model of the problem within a trust region."""

from odsql.search.guided.solving.trust_region import TrustRegion

__all__ = ["TrustRegion"]
