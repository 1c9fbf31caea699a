-- One row is a point of the grid: whether it is admissible, and the objectives that need no
-- evaluation. `$1` is a JSON list of points, each a list of its number and then its positions.
with odsql_points as (
    select p[1] as odsql_row, ${positions}
    from (select unnest(from_json($1::varchar, '[["BIGINT"]]')) as p)
)

select rejected_by is null and ${available}, ${objectives}
from (${judged})
order by odsql_row
