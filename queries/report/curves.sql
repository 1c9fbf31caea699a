-- One row is a curve of one of the evaluations `$1`, with its axis.
select distinct on (evaluation_id) evaluation_id, ${x} as odsql_x, ${y} as odsql_y
from _odsql_views.evaluations
where evaluation_id in (select unnest($1::bigint[])) and len(${x}) = len(${y})
