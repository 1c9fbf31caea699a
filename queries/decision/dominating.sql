-- One row is a front member that dominates an evaluation off the front, the best scored first.
select members.*
from (select *, ${axes} from ${ranked} where odsql_member) as members
join (select ${axes} from ${scope} where evaluation_id = $id) as other on ${dominates}
order by members.score nulls last, members.odsql_place
