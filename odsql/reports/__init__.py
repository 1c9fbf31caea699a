"""Charts of a study or a table, and the page that holds them."""
