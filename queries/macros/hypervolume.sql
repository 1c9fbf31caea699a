-- The one row holds the area that the rows of `source` dominate, up to the reference point.
create or replace macro hypervolume(source, e1, e2, reference1, reference2) as table (
with odsql_points as (
    select e1 as x, e2 as y, reference1 as x_limit, reference2 as y_limit from query_table(source)
),
odsql_strips as (
    select
        lead(x::double, 1, x_limit::double) over sweep - x::double as width,
        y_limit::double - min(y::double) over sweep as height
    from odsql_points
    where isfinite(x) and isfinite(y) and x < x_limit and y < y_limit
    window sweep as (order by x, y rows unbounded preceding)
)
select coalesce(fsum(width * height), 0) as hypervolume from odsql_strips
);
