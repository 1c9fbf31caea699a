-- The one row counts the evaluations in a stage's scope by what became of them.
select
    count(*) filter (status <> 'pending') as evaluated,
    count(*) filter (odsql_fate = 'feasible') as feasible,
    count(*) filter (odsql_fate = 'unusable') as unusable,
    count(*) filter (odsql_fate = 'incomplete') as incomplete,
    count(*) filter (odsql_fate = 'failed') as failed,
    split_part(arg_max(error, evaluation_id) filter (odsql_fate = 'failed'), chr(10), 1) as last_error
from (select *, ${fate} as odsql_fate from ${scope})
