-- One row is a row that the report holds. The whole front comes first, in its order.
with marked as (
    select *, id in (from report_drawn) as drawn, id in (from report_best) as best from report_rows
)
select id, fate, note, preferred, baseline, turn, step, drawn, ${columns}
from marked
where drawn or best
order by fate, place, id
