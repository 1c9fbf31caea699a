"""The charts, as Vega-Lite definitions that the page and `odsql plot` share."""
