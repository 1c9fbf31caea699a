-- One row is an evaluation whose curves a report may draw: the first of a design in a scenario. The
-- preferred design and the baseline come first, and then the designs `$ids`, in that order.
with baseline as (select variant_id, odsql_scenario, odsql_number, evaluation_id, status from (${baseline})),
firsts as (
    select variant_id, odsql_scenario as scenario, odsql_number, min(evaluation_id) as evaluation_id
    from (
        select variant_id, odsql_scenario, odsql_number, evaluation_id, status from (${cases})
        union all from baseline
    )
    where status = 'ok'
    group by all
),
preferred as (select variant_id, odsql_governing from ${designs} where preferred),
wanted as (select unnest($ids::bigint[]) as variant_id, generate_subscripts($ids::bigint[], 1) as turn)
select
    variant_id, scenario, evaluation_id,
    case
        when variant_id in (select variant_id from preferred) then 'recommended'
        when variant_id in (select variant_id from baseline) then 'baseline'
    end as role
from firsts left join wanted using (variant_id)
where (role is not null or turn is not null)
    and ($every or coalesce(scenario = (select odsql_governing from preferred), odsql_number = 0))
order by role desc nulls last, turn, odsql_number
