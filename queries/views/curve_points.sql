-- One row is a point of the curves that run along one axis, in one evaluation.
select
    variant_id, evaluation_id ${scenario},
    generate_subscripts(${longest}, 1) as odsql_point, ${curves}
from _odsql_views.evaluations
where status = 'ok' and model_version = ${version} and not retracted and odsql_outdated is null
