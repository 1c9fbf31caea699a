-- The one row counts a stage's designs by what became of them.
select
    count(*) filter (odsql_missing < ${needed}) as evaluated,
    count(*) filter (odsql_fate in ('front', 'dominated')) as feasible,
    count(*) filter (odsql_fate = 'unusable') as unusable,
    count(*) filter (odsql_fate in ('incomplete', 'pending') and odsql_missing < ${needed})
        as incomplete,
    count(*) filter (odsql_fate = 'failed') as failed,
    split_part(arg_max(odsql_error, evaluation_id) filter (odsql_fate = 'failed'), chr(10), 1) as last_error
from ${designs}
