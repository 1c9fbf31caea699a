-- The one row is the evaluated variant that comes nearest to being feasible, with the constraints
-- that it fails. One that only passes or fails counts as missed by 1, as in a search.
with misses as (
    select
        variant_id, variant, generate_subscripts(fails, 1) as number,
        unnest(fails) as failed, unnest(margins) as margin
    from decision_verdicts
    where evaluation_id is not null
)
select
    variant_id, variant,
    list(number order by number) as numbers, list(margin order by number) as margins
from misses
where failed
group by variant_id, variant
order by sum(coalesce(margin, 1)), variant
limit 1
