-- The one row has the member and the scenario of a constraint that come nearest to its limit on the
-- front, and the members that fail it in the most variants.
with odsql_checks as materialized (${members}),
odsql_failing as (
    select member, count(distinct variant_id) as variants, min(place) as place
    from odsql_checks
    where fails
    group by member
)
select
    arg_max({'member': member, 'scenario': scenario}, (margin, -place, scenario)) as governing,
    (select list(member order by variants desc, place) from odsql_failing) as failing
from odsql_checks
where variant_id in (select variant_id from ${ranked} where odsql_member)
