-- One row is a feasible evaluation in a stage's scope. Those on the stage's front have a score.
create or replace temp table decision_stage as
with scored as (
    select
        ${number} as stage, ${columns}, evaluation_id, variant_id, score,
        coalesce(preferred, false) as preferred
    from ${scope}
    left join (select evaluation_id, score, preferred from ${ranked}) using (evaluation_id)
    where feasible and not odsql_unusable
)
select * ${unwanted} from scored order by ${variables}
