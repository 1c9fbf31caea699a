-- Stores those results in `odsql_given` whose inputs are new, both to the study and to that table.
-- One row of `odsql_new` is such a result's place there, with the ids that it gets.
create or replace temp table odsql_new as
with firsts as (
    select min(place) as place
    from odsql_given
    anti join (
        select inputs from _odsql.evaluations where model_version = ${version} and not retracted
    ) using (inputs)
    group by inputs
),

keyed as materialized (
    select place, key, variant_id
    from (select place, ${key} as key from odsql_given semi join firsts using (place))
    left join _odsql.variant_keys using (key)
),

unmet as (
    select key, min(place) as met_at, ${last_variant} + row_number() over (order by met_at) as new_id
    from keyed
    where variant_id is null
    group by key
)

select
    place, key, place = met_at as first_met,
    coalesce(variant_id, new_id) as variant_id,
    ${last_evaluation} + row_number() over (order by place) as evaluation_id
from keyed left join unmet using (key);

insert into _odsql.variant_keys select variant_id, key from odsql_new where first_met;

insert into _odsql.variants
select variant_id, design, stage, false, getvariable('revision')
from odsql_given join odsql_new using (place)
where first_met
order by place;

insert into _odsql.evaluations by name
select
    evaluation_id, variant_id, inputs, variant_id as first_variant_id, inputs as first_inputs,
    ${version} as model_version, stage, ${origin} as origin, status, outputs, error, seconds,
    epoch(now()) as finished_at, false as retracted, getvariable('revision') as revision
from odsql_given join odsql_new using (place)
order by place
