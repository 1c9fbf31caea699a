-- The one row is the current evaluation of the baseline.
from _odsql_views.evaluations
where ${matching} and model_version = ${version} and not retracted and odsql_outdated is null
order by evaluation_id desc
limit 1
