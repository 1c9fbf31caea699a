-- Each row represents the front of its group.
with placed as (
    select kept.*, points.group_id, [${axes}] as point
    from (${kept}) as kept join decision_points as points using (row_id)
    order by row_id
)
select * exclude (group_id, point) from representatives('placed', ${k}, point, grp := group_id)
