-- One row is a constraint, with what it does among the variants of `decision_verdicts`.
with constraints as (
    select generate_subscripts($names::varchar[], 1) as number, unnest($names::varchar[]) as name,
        unnest($tolerances::double[]) as tolerance, unnest($evaluated::boolean[]) as evaluated
),
better as (select evaluation_id, ${axes} from ${front}),
undominated as (
    select evaluation_id
    from (select evaluation_id, ${axes} from ${designs} where not odsql_unusable and not feasible) as other
    anti join better on ${dominates}
),
checks as (
    select
        generate_subscripts(fails, 1) as number, unnest(fails) as failed, unnest(margins) as margin,
        unnest(doubts) as in_doubt,
        list_sum(fails::integer[]) = 1 and list_bool_or(doubts) is not true as alone,
        evaluation_id is null as drawn,
        evaluation_id in (select evaluation_id from better) as on_front,
        evaluation_id in (from undominated) as is_undominated
    from decision_verdicts
),
effects as (
    select
        number,
        count(*) filter (failed) as rejections,
        count(*) filter (in_doubt) as failing_so_far,
        count(*) filter (failed and drawn) as drawn_rejections,
        count(*) filter (failed and alone) > 0 as essential,
        -- A comparison that holds only within rounding has a margin just above 0.
        min(-least(margin, 0)) filter (on_front and margin is not null) + 0 as slack,
        max(abs(margin)) filter (isfinite(margin)) as size,
        count(*) filter (failed and alone and is_undominated) as held_back
    from checks
    group by number
)
select
    name as "constraint",
    coalesce(rejections, 0) as rejections,
    coalesce(failing_so_far, 0) as failing_so_far,
    coalesce(essential, false) as essential,
    slack <= tolerance + 1e-9 * coalesce(size, 0) as active,
    slack,
    case when evaluated then coalesce(held_back, 0) end as held_back,
    coalesce(drawn_rejections, 0) as drawn_rejections
from constraints left join effects using (number)
order by number
