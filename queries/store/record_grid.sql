-- One row is a variant of the grid, with the ids that it has or is about to get.
create temp table odsql_grid as
with odsql_stored as (
    select variant_id, unnest(${unpacked})
    from (select variant_id, design as odsql_design from _odsql.variants where not obsolete)
),

evaluated as (
    select variant_id, evaluation_id
    from _odsql.evaluations
    where model_version = ${version} and not retracted and outdated is null
),

matched as (
    select
        odsql_grid.*, variant_id, evaluation_id,
        rejected_by is null as admissible,
        variant_id is null as odsql_new,
        evaluation_id is not null as reused
    from (select odsql_row, ${variables}, rejected_by from (${grid})) as odsql_grid
    left join odsql_stored on ${same}
    left join evaluated using (variant_id)
)

select
    admissible, odsql_new, reused, ${variables},
    count_if(admissible) over so_far as step,
    coalesce(
        variant_id,
        (select coalesce(max(variant_id), 0) from _odsql.variants) + count_if(odsql_new) over so_far
    ) as variant_id,
    coalesce(
        evaluation_id,
        (select coalesce(max(evaluation_id), 0) from _odsql.evaluations)
            + count_if(admissible and not reused) over so_far
    ) as evaluation_id
from matched
window so_far as (order by odsql_row rows unbounded preceding);

insert into _odsql.variants
select variant_id, json_object(${design}), ${stage}, false, getvariable('revision')
from odsql_grid
where odsql_new;

insert into _odsql.evaluations by name
select
    evaluation_id, variant_id, variant_id as first_variant_id,
    '{}' as inputs, '{}' as first_inputs, '{}' as outputs,
    ${version} as model_version, ${stage} as stage, 'run' as origin, 'ok' as status, 0 as seconds,
    epoch(now()) as finished_at, false as retracted, getvariable('revision') as revision
from odsql_grid
where admissible and not reused;

insert into _odsql.steps
select ${run}, step, evaluation_id, null, reused, getvariable('revision')
from odsql_grid
where admissible;

drop table odsql_grid
