-- One row is a row of a user's table, in the shape of `stage_rows.sql`.
create or replace temp table report_rows as
select
    points.row_id as id,
    case when front.place is not null then 0 when points.usable then 1 else 3 end as fate,
    null::varchar as note,
    front.place,
    coalesce(kept.score is not null
        and 1 = row_number() over (order by kept.score, front.place), false) as preferred,
    false as baseline,
    points.row_id as turn,
    null::bigint as step,
    ${columns}
from (${numbered}) as scope
join decision_points as points on points.row_id = scope.${row_id}
left join decision_criteria as front on front.row_id = points.row_id
left join decision_kept as kept on kept.row_id = points.row_id
