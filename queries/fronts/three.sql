-- From `points` to `front`, for three objectives. One row of `front` is a row of `points` that no
-- other of its group dominates. O(n log² n).

-- First a filter, on a 64 by 64 grid over f1 and f2. Its lines are quantiles of a sample, so that
-- heavy tails fill the cells as evenly as any other data.
lines as (
    select
        list_sort(list_distinct(quantile_disc(f1, [i / 64 for i in range(1, 64)]))) as xs,
        list_sort(list_distinct(quantile_disc(f2, [i / 64 for i in range(1, 64)]))) as ys
    from points
    where hash(f1, f2, f3) & 127 = 0
),
-- A binary search finds each row's cell (x, y).
within_32 as (
    select grp, f1, f2, f3, xs, ys, if(xs[32] <= f1, 32, 0) as x, if(ys[32] <= f2, 32, 0) as y
    from points, lines
),
${halvings},
placed as materialized (
    select grp, f1, f2, f3, x, y from within_1
),
cells as (
    select grp, x, y, min(f3) as low from placed group by all
),
cells_below as (
    select grp, x, y, min(low) over (partition by grp, x order by y) as low from cells
),
cells_below_left as (
    select grp, x, y, min(low) over (partition by grp, y order by x) as low from cells_below
),
-- Rows in cells below and to the left are better in f1 and f2, so a row must beat them in f3.
candidates as (
    select grp, f1, f2, min(f3) as f3
    from placed as b
    anti join cells_below_left as a
        on a.grp is not distinct from b.grp and a.x + 1 = b.x and a.y + 1 = b.y and a.low <= b.f3
    group by all
),

-- Then the exact answer, in whole numbers: a dominates b when a.i < b.i, a.y <= b.y and
-- a.z <= b.z. Groups rise with i and fall with z, so no row dominates one of another group.
ranked as (
    select
        *,
        (rank() over (order by f2))::int as y,
        (rank() over (order by grp desc nulls first, f3))::int as z
    from candidates
),
-- Numbering comes last, so that the rows which the next step compares lie together in memory.
numbered as materialized (
    select *, (row_number() over (order by grp nulls last, f1, f2))::int as i from ranked
),
-- Pairs whose numbers differ only in their last 7 bits are compared directly.
leaders as materialized (
    from numbered as b
    anti join numbered as a on a.i >> 7 = b.i >> 7 and a.y <= b.y and a.z <= b.z and a.i < b.i
),
-- Any other pair of numbers first differs in one base-4 digit, and meets in one block.
shifts as (
    select unnest(range(7, ceil(log2(count(*) + 1))::int, 2))::int as shift from numbered
),
digits as (
    select i, y, z, (i >> shift + 2) * 32 + shift as block, i >> shift & 3 as digit
    from leaders, shifts
),
-- Going up a block in y, keep the least z among the rows with a smaller digit.
dominated as (
    select i
    from digits
    window sweep as (partition by block order by y::bigint * 4 + digit rows unbounded preceding)
    qualify z >= case digit
        when 1 then min(if(digit < 1, z, 2147483647)) over sweep
        when 2 then min(if(digit < 2, z, 2147483647)) over sweep
        when 3 then min(if(digit < 3, z, 2147483647)) over sweep
    end
),
best as (
    from leaders anti join dominated using (i)
),
front as (
    from points as b semi join best as a on a.grp is not distinct from b.grp and ${same_vector}
)
