-- One row is a design of the front that dominates one off it, the best scored first.
select better.*
from (select *, ${axes} from ${front}) as better
join (select ${axes} from ${designs} where variant_id = $id and ${settled}) as other on ${dominates}
order by better.score nulls last, better.odsql_place
