-- One row is a view of odsql's, or a macro named in the list (any macro, if the list is empty).
select 'view', view_name, schema_name, sql
from duckdb_views()
where database_name = 'study' and (
    schema_name = '_odsql_views'
    or view_name in ('variants', 'evaluations', 'history', 'runs', 'steps', 'front', 'stage_results')
    or starts_with(view_name, 'catalogue_')
    or contains(sql, '_odsql_views')
)
union all
select 'macro', function_name, schema_name, macro_definition
from duckdb_functions()
where not internal and (len($1::varchar[]) = 0 or function_name in $1::varchar[])
