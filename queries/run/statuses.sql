-- One row is a status that a finished evaluation of a model version has.
select distinct status
from _odsql.evaluations
where model_version = $version and not retracted and status <> 'pending'
