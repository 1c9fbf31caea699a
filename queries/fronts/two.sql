-- From `points` to `front`, for one or two objectives. One row of `front` is a row of `points`
-- that no other of its group dominates. O(n log n).

-- A sample's front already dominates most rows, and trying a few of its members costs far less
-- than sorting those rows.
sample_front as (
    select grp, f1, f2, count(*) over (${per_group}) as sampled
    from points
    where hash(f1, f2) & 63 = 0
    qualify f2 < min(f2) over (
        ${per_group} order by f1, f2 rows unbounded preceding exclude current row
    ) is not false
),
-- Up to 32 of them, evenly spread; none where most of the sample is on its front.
pivots as (
    select distinct on (grp, ntile(32) over (${per_group} order by f1)) grp, f1, f2
    from sample_front
    qualify count(*) over (${per_group}) * 2 < sampled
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
