-- One row is the evaluation of one of `$ids`, in their order. An id that repeats gives its row again.
with asked as (
    select unnest($ids::bigint[]) as odsql_id, generate_subscripts($ids::bigint[], 1) as odsql_place
)
select evaluations.* ${unwanted}
from evaluations join asked on evaluation_id = odsql_id
order by odsql_place
