-- One row is one of `k` rows spread over `source`, which is a front, in the order of picking: the
-- corners, then always the farthest from those picked, with each criterion scaled by its range.
-- With `grp`, each group gives `k` rows.
create or replace macro representatives(source, k, criteria, grp := 0) as table (
with recursive odsql_members as materialized (
    select *, row_number() over () as odsql_place, grp as odsql_peers,
        criteria::double[] as odsql_vector
    from query_table(source)
),
odsql_entries as (
    select odsql_place, odsql_peers, odsql_vector,
        generate_subscripts(odsql_vector, 1) as criterion,
        -- Halved, so that the difference of two values cannot overflow.
        unnest(odsql_vector) / 2 as amount
    from odsql_members
    where list_count(odsql_vector) = len(odsql_vector)
        and isfinite(list_min(odsql_vector)) and isfinite(list_max(odsql_vector))
),
odsql_scaled as (
    select odsql_place, odsql_peers, criterion,
        (amount - min(amount) over axis)
            / nullif(max(amount) over axis - min(amount) over axis, 0) as share,
        row_number() over (axis order by amount, odsql_vector, odsql_place) = 1 as is_corner
    from odsql_entries
    window axis as (partition by odsql_peers, criterion)
),
odsql_points as (
    select odsql_place, odsql_peers, list(coalesce(share, 0) order by criterion) as point,
        min(criterion) filter (is_corner) as corner
    from odsql_scaled
    group by all
),
-- Each turn drops the row that it picks. Gaps are rounded, so that ties are ties in any units.
odsql_waiting as (
    select *, 'inf'::double as gap, 1 as turn from odsql_points
    union all
    select odsql_place, odsql_peers, point, corner,
        least(gap, round(list_distance(point, first_value(point) over queue), 12)), turn + 1
    from odsql_waiting
    where turn <= k
    window queue as (partition by odsql_peers order by corner nulls last, gap desc, point, odsql_place)
    qualify row_number() over queue > 1
),
odsql_picked as (
    select odsql_place, max(turn) as odsql_turn from odsql_waiting
    group by odsql_place
    having odsql_turn <= k
)
select * exclude (odsql_place, odsql_peers, odsql_vector, odsql_turn)
from odsql_members join odsql_picked using (odsql_place)
order by odsql_turn, odsql_place
);
