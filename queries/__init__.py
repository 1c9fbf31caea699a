"""One named query a file; `macros/` holds those that are stored in every study."""
