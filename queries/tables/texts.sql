-- One row is a text among the cells of an export, with the places of the columns that have it.
with cells as (
    select unnest([${cells}]) as text, unnest(${places}) as place from odsql_export
)

select text, list(distinct place) from cells where text is not null group by text
