"""The endings of the files that a report or a figure can be written to."""

PAGES = (".html", ".htm")
FIGURES = (".png", ".svg", ".pdf")
