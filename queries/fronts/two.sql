-- From `points` to `front`, for one or two objectives. One row of `front` is a row of `points`
-- that no other of its group dominates. O(n log n).

-- A sample's front already dominates most rows, and trying a few of its rows costs far less
-- than sorting those rows.
sample_front as (
    select grp, f1, f2, count(*) over (${per_group}) as sampled
    from points
    where hash(f1, f2) & 127 = 0
    qualify f2 < min(f2) over (
        ${per_group} order by f1, f2 rows unbounded preceding exclude current row
    ) is not false
),
-- The pivots are up to 32 evenly spread rows, or none if most of the sample is one. Neighbours
-- dominate much the same rows, so they are tried in strides of 13.
pivots as (
    select distinct on (grp, turn)
        grp, f1, f2, ntile(32) over (${per_group} order by f1) * 13 % 32 as turn
    from sample_front
    qualify count(*) over (${per_group}) * 2 < sampled
    order by turn
),
candidates as (
    from points as b
    anti join pivots as a on a.grp is not distinct from b.grp and a.f1 < b.f1 and a.f2 <= b.f2
),
-- In lexicographic order only earlier rows can dominate. `exclude group` leaves equal rows out.
front as (
    from candidates
    qualify f2 < min(f2) over (
        ${per_group} order by f1, f2 rows unbounded preceding exclude group
    ) is not false
)
