-- One row is a front member that dominates a variant off the front, the best scored first.
select members.*
from (select *, ${axes} from ${ranked} where odsql_member) as members
join (select ${axes} from ${scope} where variant_id = $id and ${settled}) as other on ${dominates}
order by members.score nulls last, members.odsql_place
