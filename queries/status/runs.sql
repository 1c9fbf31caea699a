-- One row is a run. Only a stage's latest run can be stale.
select
    run_id, stage, method, neighbourhood, checked, evaluated, reused, failed, nondominated,
    coalesce(runs.stop_reason, 'running') as stop_reason,
    round(odsql_seconds_spent, 2) as seconds_spent,
    round(odsql_seconds_saved, 2) as seconds_saved,
    case when run_id = max(run_id) over (partition by stage) then stale end as stale
from runs
left join (select stage, stale from stage_results) using (stage)
order by run_id
