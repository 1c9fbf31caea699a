-- One row is one row of data, in the file's order: a regular line that is cast here, or one of
-- the others, which odsql_irregular holds with its line number and its values.
create temp table ${name} as
with regular as (
    select rowid - $origin as line, ${cells} as cells
    from odsql_lines
    where rowid - $origin between $first and $last and rowid - $origin not in (from odsql_seen)
),

merged as (
    from odsql_irregular
    union all
    select line, ${values} from regular
)

select ${columns} from merged order by line
