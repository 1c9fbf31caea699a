"""The guided search: generators propose designs from models of what the study already holds."""

from odsql.search.guided.search import Guided

__all__ = ["Guided"]
