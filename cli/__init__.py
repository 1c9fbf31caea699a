"""The `odsql` command."""
