-- One row is a run of a stage, with what it found of the stage's front. A run that held other
-- values or parameters than the latest searched for another front, and is not `comparable`.
with latest as (
    select arg_max(scope, run_id) as scope from _odsql.runs where stage = $stage
),
checked as (
    select variant_id, odsql_fate, ${criteria} as point
    from ${designs}
    where odsql_fate in ('front', 'dominated')
),
met as (select distinct run_id, variant_id from _odsql.steps join ${cases} using (evaluation_id)),
found as (
    select run_id, count(*) filter (odsql_fate = 'front') as on_front, list(point) as points
    from met join checked using (variant_id)
    group by run_id
),
starts as (
    select run_id, arg_min(struct_pack(${varied}), step) as start from main.steps group by run_id
)
select
    runs.*,
    start,
    json_contains(own.scope, latest.scope) and json_contains(latest.scope, own.scope) as comparable,
    coalesce(on_front, 0) as on_front,
    coalesce(points, []) as points
from main.runs
join (select run_id, scope from _odsql.runs) as own using (run_id)
cross join latest
left join found using (run_id)
left join starts using (run_id)
where stage = $stage
order by run_id
