"""The part of the guided search that sizes many members from shared catalogues."""

from odsql.search.guided.sizing.search import Sizing

GENERATORS = (Sizing,)
