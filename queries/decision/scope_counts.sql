-- The one row counts the evaluations in a stage's scope by what became of them.
select
    count(*) filter (status <> 'pending') as evaluated,
    count(*) filter (feasible and not odsql_unusable) as feasible,
    count(*) filter (feasible and odsql_unusable) as unusable,
    count(*) filter (status in ('failed', 'timeout') and rejected_by is null) as failed,
    split_part(arg_max(error, evaluation_id) filter (rejected_by is null), chr(10), 1) as last_error
from ${scope}
