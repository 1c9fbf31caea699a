"""The surrogate and the generators that size many members from shared catalogues."""

from odsql.search.guided.sizing.generators import FewRows, Programme, Steps

GENERATORS = (Steps, Programme, FewRows)
