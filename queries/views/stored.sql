-- One row is an evaluation, with its variant, its inputs and its outputs still in JSON.
select
    e.evaluation_id, e.variant_id, e.stage, e.status, e.error as odsql_error, e.seconds, e.folder,
    e.model_version, e.origin, e.retracted,
    make_timestamp((e.finished_at * 1e6)::bigint) as finished_at,
    e.outdated as odsql_outdated,
    e.inputs as odsql_inputs,
    e.first_inputs as odsql_received,
    e.outputs as odsql_outputs,
    v.design as odsql_design
from _odsql.evaluations as e
join _odsql.variants as v using (variant_id)
where ${which}
