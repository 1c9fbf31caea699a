-- One row is a table or a view of the user's that is named like a view of a catalogue, or like one
-- of `$later`. `$own` lists odsql's views of catalogues. Format 1 has no such list, so its views are
-- known by their text, as the later ones are.
with objects as (
    select database_name, schema_name, lower(table_name) as name, 'table' as kind, '' as sql
    from duckdb_tables()
    union all
    select database_name, schema_name, lower(view_name), 'view', sql
    from duckdb_views()
    where lower(view_name) not in $own::varchar[]
)
select name, kind
from objects
where database_name = 'study' and schema_name = 'main'
    and (starts_with(name, 'catalogue') or name in $later::varchar[])
    and not regexp_matches(sql, '(?is) as select "?unnest"?\("?from_json.*max_depth|_odsql_views')
