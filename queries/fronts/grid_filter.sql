-- The filter of `three.sql`, from `points` to `candidates`: a grid over f1 and f2. One row of
-- `candidates` is a vector that the cells below and to the left of its own do not dominate.
quantiles as (
    select
        quantile_disc(f1, [i / 64 for i in range(1, 64)]) as xs,
        quantile_disc(f2, [i / 64 for i in range(1, 64)]) as ys
    from points
    where hash(f1, f2, f3) & 127 = 0
),
-- An axis gets a linear scale if cells of equal width would fill evenly. That needs a type which
-- keeps its order as a double. `offset 0` has this worked out once, and not for every row.
lines as (
    select
        xs, xs[1]::double as x_low, scales[1] as x_scale,
        ys, ys[1]::double as y_low, scales[2] as y_scale
    from (
        select *, [
            case when
                62 * list_min([q[i + 4] - q[i] for i in range(1, 60)]) > q[63] - q[1]
                and q[63] - q[1] > 1e-300
                and not regexp_matches(typeof((xs, ys)), 'HUGEINT|DECIMAL')
            then 88 / (q[63] - q[1]) end
            for q in [xs::double[], ys::double[]]
        ] as scales
        from quantiles
    )
    offset 0
),
-- Without a scale, as with heavy tails, the lines are the quantiles, and a binary search finds each
-- row's cell (x, y). That is slower.
within_32 as (
    select
        grp, f1, f2, f3, xs, ys, x_scale, y_scale,
        case
            when x_scale > 0 then least(greatest((f1::double - x_low) * x_scale + 4, 0), 99)::int
            else if(xs[32] <= f1, 32, 0)
        end as x,
        case
            when y_scale > 0 then least(greatest((f2::double - y_low) * y_scale + 4, 0), 99)::int
            else if(ys[32] <= f2, 32, 0)
        end as y
    from points, lines
),
${halvings},
placed as materialized (
    select grp, f1, f2, f3, x * 128 + y as cell from within_1
),
cells as (
    select grp, cell, min(f3) as low from placed group by all
),
cells_below as (
    select grp, cell, min(low) over (partition by grp, cell // 128 order by cell) as low from cells
),
cells_below_left as (
    select grp, cell, min(low) over (partition by grp, cell % 128 order by cell) as low
    from cells_below
),
-- Rows in cells below and to the left are better in f1 and f2, so a row must beat them in f3.
candidates as (
    select grp, f1, f2, min(f3) as f3
    from placed as b
    anti join cells_below_left as a
        on a.grp is not distinct from b.grp and a.cell + 128 + 1 = b.cell and a.low <= b.f3
    group by all
)
