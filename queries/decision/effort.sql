-- The one row says how many evaluations of stage `$1` have finished, and how long the rest of its
-- budget would take at the pace of its latest run.
with odsql_finished as (
    select count(*) as finished, avg(seconds) as mean_seconds
    from ${cases}
    where rejected_by is null and status <> 'pending'
),

odsql_latest as (
    select
        arg_max_null(stop_reason, run_id) as stop_reason,
        arg_max_null(try_cast(settings ->> 'budget' as bigint), run_id) as budget,
        max(run_id) as run_id
    from _odsql.runs
    where stage = $1
),

odsql_pace as (
    select (max(e.finished_at) - min(e.finished_at)) / nullif(count(*) - 1, 0) as pace
    from _odsql.steps as s
    join _odsql.evaluations as e using (evaluation_id)
    where s.run_id = (select run_id from odsql_latest) and not s.reused
)

select
    finished,
    stop_reason,
    case when budget > finished then (budget - finished) * coalesce(pace, mean_seconds) end as seconds_left
from odsql_finished, odsql_latest, odsql_pace
