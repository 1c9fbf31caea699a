-- One row: what a run did.
select stage, run_id, method, neighbourhood, checked, evaluated, reused, failed, stop_reason
from runs
where run_id = ?
