-- One row is a whole candidate that `decision_members` lists.
select candidates.* exclude (${hidden})${added}
from (${numbered}) as candidates
join decision_members as members on members.row_id = candidates.${row_id}
order by ${order}
