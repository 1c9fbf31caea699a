"""Random moves from the front, ranked by a global model of each output."""

from odsql.search.guided.ranking.rounds import RankedMoves

__all__ = ["RankedMoves"]
