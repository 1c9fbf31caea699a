-- Each row is of the front, with the list of its criteria, each minimised, and its place when
-- sorted by the objectives.
create or replace temp table decision_criteria as
select front_rows.row_id, row_number() over (order by ${order}) as place, [${criteria}] as criteria
from pareto('decision_points', ${axes}) as front_rows
join (${numbered}) as candidates on candidates.${row_id} = front_rows.row_id
