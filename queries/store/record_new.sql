-- Stores those results in `odsql_given` whose inputs are new, both to the study and to that table.
-- One row of `odsql_new` is such a result, with the ids that it gets.
create or replace temp table odsql_new as
with fresh as (
    select *, ${key} as key
    from odsql_given
    where inputs not in (
        select inputs from _odsql.evaluations
        where model_version = ${version} and not retracted and inputs in (from odsql_given select inputs)
    )
    qualify place = min(place) over (partition by inputs)
),

numbered as (
    select
        fresh.*, variant_id as stored_id,
        variant_id is null and place = min(place) over (partition by key) as first_met
    from fresh left join _odsql.variant_keys using (key)
),

counted as (
    select
        *,
        ${last_evaluation} + row_number() over so_far as evaluation_id,
        ${last_variant} + count_if(first_met) over so_far as new_id
    from numbered
    window so_far as (order by place rows unbounded preceding)
)

select *, coalesce(stored_id, min(new_id) over (partition by key)) as variant_id from counted;

insert into _odsql.variants
select variant_id, design, stage, false, getvariable('revision')
from odsql_new where first_met order by place;

insert into _odsql.evaluations by name
select
    evaluation_id, variant_id, inputs, variant_id as first_variant_id, inputs as first_inputs,
    ${version} as model_version, stage, ${origin} as origin, status, outputs, error, seconds,
    epoch(now()) as finished_at, false as retracted, getvariable('revision') as revision
from odsql_new order by place
