-- The one row has the bytes that an engine uses, and the names of the databases that it has open.
select
    (select sum(memory_usage_bytes) from duckdb_memory()),
    (select list(database_name) from duckdb_databases() where not internal)
