-- One row is a characteristic point of a stage, with the objectives in their own signs.
with odsql_feasible as (
    select ${criteria} as odsql_point from ${designs} where odsql_fate in ('front', 'dominated')
),
odsql_front as materialized (
    select odsql_place as odsql_key, ${criteria} as odsql_point from ${front}
    order by odsql_place
),
odsql_extremes as (
    select
        attained as odsql_attained,
        unnest([-2, -1, 0]) as odsql_order,
        unnest(['ideal', 'nadir', 'anti-ideal']) as odsql_name,
        unnest([ideal, nadir, anti_ideal]) as odsql_point
    from characteristic_points('odsql_feasible', 'odsql_front', odsql_point)
    where ideal is not null
),
odsql_corners as (
    select corner as odsql_order, 'corner of ' || $names[corner] as odsql_name,
        odsql_key, odsql_point
    from corners('odsql_front', odsql_point)
),
odsql_variants as (select odsql_place as odsql_key ${varied} from ${front})
select odsql_attained, odsql_name, ${objectives} ${varied}
from (from odsql_extremes union all by name from odsql_corners)
left join odsql_variants using (odsql_key)
order by odsql_order
