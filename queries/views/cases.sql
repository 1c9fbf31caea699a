-- One row is an evaluation in the scope of a stage's latest run, in one scenario that it serves.
select * exclude (stage, odsql_scope)
from (${assessed}), (
    select from_json(coalesce(arg_max(scope, run_id), ${scope_without_run}), ${shape}) as odsql_scope
    from _odsql.runs
    where stage = ${number}
)
where ${in_scope}
