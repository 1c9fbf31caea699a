-- The one row holds the ideal, nadir and anti-ideal points (equation 11) of the rows of `source`,
-- whose nondominated rows are `nondominated`, and whether one row attains the ideal.
create or replace macro characteristic_points(source, nondominated, criteria) as table (
with odsql_points as (
    select criteria::double[] as point, false as on_front from query_table(source)
    union all
    select criteria::double[], true from query_table(nondominated)
),
odsql_entries as (
    select on_front, generate_subscripts(point, 1) as criterion, unnest(point) as amount
    from odsql_points
    where list_count(point) = len(point) and isfinite(list_min(point)) and isfinite(list_max(point))
),
odsql_bounds as (
    select criterion, min(amount) as best, max(amount) filter (on_front) as worst_on_front,
        max(amount) as worst
    from odsql_entries
    group by criterion
)
select
    list(best order by criterion) as ideal,
    list(worst_on_front order by criterion) as nadir,
    list(worst order by criterion) as anti_ideal,
    bool_and(best = worst_on_front) as attained
from odsql_bounds
);
