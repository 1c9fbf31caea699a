-- One row is a front member that dominates an evaluation off the front, the best scored first.
select member.*
from (select *, ${axes} from ${ranked} where odsql_member) as member
join (select ${axes} from ${scope} where evaluation_id = $evaluation_id) as own on ${no_worse}
order by member.score nulls last, member.odsql_place
