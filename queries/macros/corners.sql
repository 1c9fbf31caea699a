-- One row is the row of `source` that is least in criterion number `corner`, counted from 1.
-- Ties go by the other criteria in order, so that a corner is never dominated.
create or replace macro corners(source, criteria) as table (
with odsql_candidates as (
    select *, row_number() over () as odsql_position, criteria::double[] as odsql_vector
    from query_table(source)
),
odsql_entries as (
    select *, generate_subscripts(odsql_vector, 1) as odsql_corner, unnest(odsql_vector) as odsql_entry
    from odsql_candidates
    where list_count(odsql_vector) = len(odsql_vector)
        and isfinite(list_min(odsql_vector)) and isfinite(list_max(odsql_vector))
)
select * exclude (odsql_position, odsql_vector, odsql_corner, odsql_entry), odsql_corner as corner
from odsql_entries
qualify row_number() over (
    partition by odsql_corner order by odsql_entry, odsql_vector, odsql_position
) = 1
order by odsql_corner
);
