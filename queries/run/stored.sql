-- One row is an evaluation of a stage's scope in one scenario, with what a search needs of it. No
-- scenario rejects its variant.
create or replace temp table odsql_stored as
select
    evaluation_id, ${variant} as variant, [${coordinates}]::bigint[] as coordinates, status, feasible,
    ${verdicts}
from ${cases}
qualify count(rejected_by) over (partition by variant_id) = 0
