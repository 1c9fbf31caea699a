"""Charts, and the page that holds them. `report` and `plot` serve a plain table."""

from odsql.reports.plain import plot, report

__all__ = ["plot", "report"]
