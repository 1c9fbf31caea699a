-- The one row has the check of a constraint that governs on the front, and the members that fail it
-- in the most designs.
with odsql_checks as materialized (${checks}),
odsql_failing as (
    select member, count(*) as designs, min(place) as place from odsql_checks where fails group by member
)
select
    arg_max(odsql_checks, [share, margin, -place, -variant_id]) as governing,
    (select list(member order by designs desc, place) from odsql_failing) as failing
from odsql_checks
where variant_id in (select variant_id from ${front})
