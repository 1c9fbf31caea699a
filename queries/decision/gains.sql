-- One row is the first feasible design, or one of the front as it stands or as it stood after `$1`
-- evaluations, with the count of evaluations at which it was known.
with odsql_numbered as (
    select variant_id, row_number() over (order by evaluation_id) as number
    from ${cases}
    where rejected_by is null and status <> 'pending'
),

odsql_now as materialized (
    select number, point
    from (select variant_id, ${point} as point from ${designs} where odsql_fate in ('front', 'dominated'))
    join (select variant_id, max(number) as number from odsql_numbered group by all) using (variant_id)
),

odsql_then as materialized (from odsql_now where number <= $1)

select number, point from _odsql_views.pareto('odsql_now', ${criteria})
union
select number, point from _odsql_views.pareto('odsql_then', ${criteria})
union
(select number, point from odsql_now order by number limit 1)
order by number
