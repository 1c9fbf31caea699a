-- One row is a whole candidate that `decision_kept` lists.
select candidates.* exclude (${hidden})${added}
from (${numbered}) as candidates
join decision_kept as kept on kept.row_id = candidates.${row_id}
order by ${order}
