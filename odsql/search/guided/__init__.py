"""The guided search: O-D moves, ranked by small models of what the study already holds."""

from odsql.search.guided.search import Guided

__all__ = ["Guided"]
