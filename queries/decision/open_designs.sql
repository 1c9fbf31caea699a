-- The one row counts the designs that lack evaluations with which they could join the front.
select count(*)
from (
    select ${axes}, ${settled} as odsql_settled
    from ${designs}
    where odsql_fate in ('incomplete', 'pending')
) as other
anti join (select ${axes} from ${front}) as better on ${dominates} and other.odsql_settled
