-- The one row holds the area that the rows of `source` dominate, up to the reference point.
create or replace macro hypervolume(source, e1, e2, reference1, reference2) as table (
    with odsql_source(f1, f2) as (
        select e1, e2 from query_table(source)
    ),
    odsql_options(x_limit, y_limit) as (select reference1::double, reference2::double)
    from query($steps$
        with reference as (
            from odsql_options
            where if(
                isfinite(x_limit) and isfinite(y_limit),
                true,
                error('The reference point of a hypervolume must be two finite numbers.')
            )
        ),
        points as (
            select f1::double as x, f2::double as y from odsql_source where ${usable}
        ),
        -- Each point starts a strip that ends at the next, as high as the best y so far allows.
        strips as (
            select
                lead(x, 1, x_limit) over sweep - x as width,
                y_limit - min(y) over sweep as height
            from points join reference on x < x_limit and y < y_limit
            window sweep as (order by x, y rows unbounded preceding)
        )
        select coalesce(fsum(width * height), 0) as hypervolume from strips
    $steps$ || left(source, 0))
);
