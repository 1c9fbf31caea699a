-- One row is a front member, with the list of its criteria, each minimised, and its place when
-- sorted by the objectives.
create or replace temp table decision_criteria as
with members as (
    select row_id, row_number() over (order by ${axes}, row_id) as place
    from pareto('decision_points', ${axes})
)
select members.row_id, members.place, [${criteria}] as criteria
from members join (${numbered}) as candidates on candidates.${row_id} = members.row_id
