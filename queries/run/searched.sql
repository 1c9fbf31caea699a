-- The one row counts the evaluations that the runs of stage `$1` have checked or asked for.
select count(*)
from _odsql.evaluations
where evaluation_id in (select evaluation_id from _odsql.steps join _odsql.runs using (run_id) where stage = $1)
    or (origin = 'ask' and stage = $1)
