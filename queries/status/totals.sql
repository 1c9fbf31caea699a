-- One row: the counts of the current evaluations, and the time that all ever made have taken.
select
    count(*) filter (status <> 'pending') as stored,
    count(*) filter (feasible) as feasible,
    count(*) filter (status in ('failed', 'timeout')) as failed,
    count(*) filter (odsql_unusable) as unusable,
    count(*) filter (status = 'pending') as pending,
    (select coalesce(sum(seconds), 0) from _odsql.evaluations) as seconds
from evaluations
