-- One row is a run in the scope of a stage's latest run, the latest first. It is `current` if the
-- problem has not changed since.
select
    method, stop_reason, fingerprint = $fingerprint as current, revision,
    started_at + coalesce(seconds, 0) as ended_at
from _odsql.runs
where stage = $stage
window latest as (order by run_id desc)
qualify json_contains(scope, first_value(scope) over latest)
    and json_contains(first_value(scope) over latest, scope)
order by run_id desc
