-- One row is an evaluated variant in a stage's scope, or one there that was rejected before
-- evaluation. The user's columns are renamed c0, c1 and so on. `fate` is a `FateCode`, `turn` counts
-- the evaluations up to the variant's last one, and `step` is the first of the run that reached it.
create or replace temp table report_rows as
with numbered as (
    select variant_id, evaluation_id, dense_rank() over (order by evaluation_id) as turn
    from ${cases}
    where status <> 'pending'
),
history as (
    select variant_id, max(turn) as turn, min(step) as step
    from numbered
    left join (from _odsql.steps where run_id = ${run_id}) using (evaluation_id)
    group by variant_id
),
evaluated as (
    select
        scope.evaluation_id as id,
        case odsql_fate
            when 'front' then 0 when 'dominated' then 1 when 'rejected' then 2 when 'violates' then 2
            when 'incomplete' then 4 else 3
        end as fate,
        case odsql_fate
            when 'failed' then
                'failed with: ' || left(split_part(coalesce(scope.error, scope.status), chr(10), 1), 200)
            when 'rejected' then 'rejected by ' || scope.rejected_by
            when 'violates' then 'violates ' || scope.violated
            when 'unusable' then 'unusable: ' || ${unusable}
            when 'incomplete' then 'not evaluated in every scenario'
        end as note,
        scope.odsql_place as place,
        scope.preferred,
        coalesce(scope.variant_id = ${baseline}, false) as baseline,
        history.turn,
        history.step,
        ${columns}
    from ${scope} as scope
    join history on history.variant_id = scope.variant_id
    where scope.status <> 'pending'
),
rejected as (
    select
        -row_number() over (order by ${names}) as id,
        5 as fate,
        'rejected by ' || rejected_by as note,
        false as preferred,
        false as baseline,
        ${variables}
    from (select ${names}, rejected_by from (${known}) where rejected_by <> 'domain') as scope
    -- Unlike columns, structs are equal where both have an inactive variable.
    anti join (select struct_pack(${names}) as odsql_variant from ${scope}) as stored
        on stored.odsql_variant = struct_pack(${names})
)
from evaluated union all by name from rejected
