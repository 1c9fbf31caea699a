-- One row is one row of data, in the file's order: one that Python has read into odsql_read, or a
-- plain one, which it has not seen and which is cast here.
create temp table ${name} as
with plain as (
    select line, ${cells} as cells from odsql_cells where line not in (from odsql_seen)
),

merged as (
    from odsql_read
    union all
    select line, ${values} from plain
)

select ${columns} from merged order by line
