-- One row is a run in the scope of a stage's latest run, the latest first. It is `current` if the
-- problem has not changed since, and `intact` if none of what it checked has been forgotten.
select
    stop_reason,
    fingerprint = $fingerprint as current,
    run_id not in (
        select run_id from _odsql.steps join _odsql.evaluations using (evaluation_id) where retracted
    ) as intact
from _odsql.runs
where stage = $stage
window latest as (order by run_id desc)
qualify json_contains(scope, first_value(scope) over latest)
    and json_contains(first_value(scope) over latest, scope)
order by run_id desc
