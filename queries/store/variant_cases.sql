-- One row is a current evaluation of one variant, in any stage, for each scenario that it serves.
from _odsql_views.evaluations
where ${matching} and model_version = ${version} and not retracted and odsql_outdated is null
qualify evaluation_id = max(evaluation_id) over (partition by ${scenario})
