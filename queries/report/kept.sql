-- One row is a row that the report holds. The whole front comes first, in its order.
select
    id, fate, note, preferred, turn, step, id in (from report_drawn) as drawn,
    drawn or id in (from report_best) as gridded, ${columns}
from report_rows
where fate = 0 or gridded
order by fate, place, id
