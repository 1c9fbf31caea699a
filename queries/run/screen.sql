-- One row is a point of the grid, with what is wanted of the formulas that need no evaluation.
-- `$1` is a JSON list of points, each a list of its positions and then its number.
with odsql_points as (
    select odsql_point[-1] as odsql_row, odsql_point
    from (select unnest(from_json($1::varchar, '[["BIGINT"]]')) as odsql_point)
)

select ${wanted}
from (${judged})
order by odsql_row
