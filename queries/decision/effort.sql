-- The one row says how many evaluations of stage `$1` have finished, and why its latest run ended.
select
    count(*) as finished,
    (select arg_max_null(stop_reason, run_id) from _odsql.runs where stage = $1) as stop_reason
from ${cases}
where rejected_by is null and status <> 'pending'
