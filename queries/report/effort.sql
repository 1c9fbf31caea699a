-- One row: what a study's current evaluations cost, and what its runs saved by reusing results.
with made as (
    select
        count(*) filter (status <> 'pending') as evaluations,
        count(distinct variant_id) filter (status <> 'pending') as variants_evaluated,
        count(*) filter (status = 'pending') as pending,
        coalesce(sum(seconds), 0) as seconds
    from _odsql.evaluations
    where model_version = $version and not retracted
),
saved as (
    select
        coalesce(sum(reused), 0) as reused, coalesce(sum(odsql_seconds_saved), 0) as seconds_saved
    from runs
)
from made, saved
