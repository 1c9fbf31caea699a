-- The one row counts the values that a variable has in designs which otherwise equal one of the
-- front.
with odsql_split as (
    select ${value} as odsql_value, hash(${others}) as odsql_others, odsql_fate
    from ${designs}
    where odsql_fate <> 'pending'
)

select count(distinct odsql_value)
from odsql_split
where odsql_others in (select odsql_others from odsql_split where odsql_fate = 'front')
