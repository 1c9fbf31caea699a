-- One row, if the stage has run: its latest run.
select run_id, method, neighbourhood, stop_reason, fingerprint, scope
from _odsql.runs
where stage = ?
order by run_id desc
limit 1
