-- One row is a design of a stage, whose `id` is its number, or a variant there that was rejected before
-- evaluation. The user's columns are renamed c0, c1 and so on. `fate` is a `FateCode`, `turn` counts
-- the evaluations up to the variant's last one, and `step` is the first of the run that reached it.
create or replace temp table report_rows as
with named as (select map($names::varchar[], $labels::varchar[]) as odsql_labels),
numbered as (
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
        scope.variant_id as id,
        case odsql_fate
            when 'front' then 0 when 'dominated' then 1 when 'rejected' then 2 when 'violates' then 2
            when 'incomplete' then 4 else 3
        end as fate,
        case odsql_fate
            when 'failed' then 'failed with: ' || split_part(coalesce(scope.odsql_error, scope.status), chr(10), 1)
            when 'rejected' then 'ruled out by ' || coalesce(odsql_labels[scope.rejected_by], 'its values')
            when 'violates' then 'violates ' || array_to_string(
                list_transform(string_split(scope.violated, ', '), lambda n: coalesce(odsql_labels[n], n)), '; '
            )
            when 'unusable' then 'unusable: ' || ${unusable}
            when 'incomplete' then 'some of its analyses are still to be made'
        end as note,
        scope.odsql_place as place,
        scope.preferred,
        coalesce(scope.variant_id = ${baseline}, false) as baseline,
        history.turn,
        history.step,
        ${columns}
    from ${scope} as scope
    cross join named
    join history on history.variant_id = scope.variant_id
    where scope.status <> 'pending'
),
rejected as (
    select
        -row_number() over (order by ${names}) as id,
        5 as fate,
        'ruled out by ' || odsql_labels[rejected_by] as note,
        false as preferred,
        false as baseline,
        ${variables}
    from (select ${names}, rejected_by from (${known}) where rejected_by <> 'domain') as scope
    cross join named
    -- Unlike columns, structs are equal where both have an inactive variable.
    anti join (select struct_pack(${names}) as odsql_variant from ${scope}) as stored
        on stored.odsql_variant = struct_pack(${names})
)
from evaluated union all by name from rejected
