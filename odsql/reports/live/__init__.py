"""`odsql watch`: the report as a page that follows a run, served to this machine alone."""
