-- One row is a status, with the number of finished evaluations of a model version that have it.
select status, count(*)
from _odsql.evaluations
where model_version = $version and not retracted and status <> 'pending'
group by status
