-- One row is a pair of criteria, by number, with the angle at the origin between their corners.
-- It is null where a corner is the origin.
create or replace macro cooperation_angles(source, criteria) as table (
with odsql_points as (select criteria::double[] as point from query_table(source)),
odsql_corners as materialized (
    select corner, arg_min(point, (amount, point)) as point
    from (select *, generate_subscripts(point, 1) as corner, unnest(point) as amount from odsql_points)
    where list_count(point) = len(point) and isfinite(list_min(point)) and isfinite(list_max(point))
    group by corner
),
odsql_pairs as (
    select a.corner as first, b.corner as second, a.point = b.point as shared,
        list_cosine_similarity(a.point, b.point) as cosine,
        least(list_dot_product(a.point, a.point), list_dot_product(b.point, b.point)) > 0 as defined
    from odsql_corners as a join odsql_corners as b on a.corner < b.corner
)
select first, second, case
    when shared then 0
    when defined then degrees(acos(greatest(-1, least(1, cosine))))
end as degrees
from odsql_pairs
order by first, second
);
