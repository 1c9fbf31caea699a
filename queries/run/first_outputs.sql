-- The one row is the outputs of the first success of a model version that counts for the problem.
select outputs
from _odsql.evaluations
where model_version = $version and status = 'ok' and not retracted and outdated is null
order by evaluation_id
limit 1
