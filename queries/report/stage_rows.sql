-- One row is a finished evaluation in a stage's scope, or a variant there that was rejected before
-- evaluation. The user's columns are renamed c0, c1 and so on. `fate` is a `FateCode`.
create or replace temp table report_rows as
with evaluated as (
    select
        scope.evaluation_id as id,
        case odsql_fate
            when 'front' then 0 when 'feasible' then 1 when 'rejected' then 2 when 'violates' then 2
            else 3
        end as fate,
        case odsql_fate
            when 'failed' then
                'failed with: ' || left(split_part(coalesce(scope.error, scope.status), chr(10), 1), 200)
            when 'rejected' then 'rejected by ' || scope.rejected_by
            when 'violates' then 'violates ' || scope.violated
            when 'unusable' then 'unusable: ' || ${unusable}
        end as note,
        ranked.odsql_place as place,
        coalesce(ranked.preferred, false) as preferred,
        false as baseline,
        row_number() over (order by scope.evaluation_id) as turn,
        steps.step,
        ${columns}
    from (select *, ${fate} as odsql_fate from ${scope}) as scope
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
        false as baseline,
        ${variables}
    from (select ${names}, rejected_by from (${known}) where rejected_by <> 'domain') as scope
    anti join ${scope} as stored using (${names})
)
from evaluated union all by name from rejected
