-- The one row is the variant that comes nearest to being feasible, an evaluated one if there is any.
-- A constraint that only passes or fails counts as missed by 1.
with misses as (
    select
        variant_id, evaluation_id, generate_subscripts(fails, 1) as number,
        unnest(fails) as failed, unnest(margins) as margin
    from decision_verdicts
)
select
    variant_id,
    list(number order by number) as numbers,
    list(margin order by number) as margins
from misses
where failed
group by variant_id, evaluation_id
order by evaluation_id is null, sum(coalesce(margin, 1)), variant_id
limit 1
