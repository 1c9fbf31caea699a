-- One row is a table or a view of the user's whose name starts as those of catalogues do. `$1`
-- lists odsql's own. Format 1 has no such list, so its views are known by their text.
select lower(table_name), 'table'
from duckdb_tables()
where database_name = 'study' and schema_name = 'main' and table_name ilike 'catalogue%'
union all
select lower(view_name), 'view'
from duckdb_views()
where database_name = 'study' and schema_name = 'main' and view_name ilike 'catalogue%'
    and lower(view_name) not in $1::varchar[]
    and not regexp_matches(sql, '(?is) as select "?unnest"?\("?from_json.*max_depth')
