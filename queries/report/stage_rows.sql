-- One row is a finished evaluation in a stage's scope, or a variant there that was rejected before
-- evaluation. The user's columns are renamed c0, c1 and so on. `fate` is a `FateCode`.
create or replace temp table report_rows as
with evaluated as (
    select
        scope.evaluation_id as id,
        case
            when ranked.odsql_member then 0
            when scope.status <> 'ok' then 3
            when not scope.feasible then 2
            when scope.odsql_unusable then 3
            else 1
        end as fate,
        case
            when scope.status <> 'ok' then
                'failed with: ' || left(split_part(coalesce(scope.error, scope.status), chr(10), 1), 200)
            when scope.rejected_by is not null then 'rejected by ' || scope.rejected_by
            when scope.violated is not null then 'violates ' || scope.violated
            when scope.odsql_unusable then 'unusable: an objective is empty, NaN or infinite'
        end as note,
        ranked.odsql_place as place,
        coalesce(ranked.preferred, false) as preferred,
        row_number() over (order by scope.evaluation_id) as turn,
        steps.step,
        ${columns}
    from ${scope} as scope
    left join ${ranked} as ranked using (evaluation_id)
    left join (from _odsql.steps where run_id = ${run_id}) as steps using (evaluation_id)
    where scope.status <> 'pending'
),
rejected as (
    select
        -row_number() over (order by ${names}) as id,
        4 as fate,
        'rejected by ' || rejected_by as note,
        false as preferred,
        ${variables}
    from (select ${names}, rejected_by from (${known}) where rejected_by <> 'domain') as scope
    anti join ${scope} as stored using (${names})
)
from evaluated union all by name from rejected
