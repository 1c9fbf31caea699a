-- The one row is the last run before the stored problem was written, for a study of a release that
-- did not note it.
select coalesce(max(run_id), 0)
from _odsql.runs
where revision < (select revision from _odsql.facts where key = 'problem')
