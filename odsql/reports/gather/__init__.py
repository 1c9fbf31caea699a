"""The queries that fill a report's contents from a study or a table."""
