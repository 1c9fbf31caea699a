-- One row is a variant of the present variables, or an earlier one that still has an evaluation.
select variant_id, stage, design as odsql_design
from _odsql.variants
where not obsolete or variant_id in (
    select variant_id from _odsql.evaluations where model_version = ${version} and not retracted
)
