-- One row is a row of `source` with its `score`, the least being best.
-- `criteria` is a list such as [mass, -stiffness], each minimised, and `weights` has a number for
-- each. Values in the rows never raise an error: where they give no score, it is null.
create or replace macro scored(source, criteria, weights, scale := 'range', rule := 'sum') as table (
with odsql_arguments as (
    select case
        when scale not in ('range', 'max')
            then error('scored: scale is ''range'' or ''max''')
        when rule not in ('sum', 'chebyshev', 'knee')
            then error('scored: rule is ''sum'', ''chebyshev'' or ''knee''')
        when list_min(weights::double[]) >= 0 and list_max(weights::double[]) > 0
            and isfinite(list_sum(weights::double[])) and list_count(weights) = len(weights)
            then weights::double[]
        else error('scored: weights are numbers of 0 or more, and not all 0')
    end as odsql_weights
),
odsql_unscored as materialized (
    select *, row_number() over () as odsql_place, criteria::double[] as odsql_criteria
    from query_table(source)
),
odsql_terms as (
    select
        odsql_place,
        generate_subscripts(odsql_weights, 1) as criterion,
        unnest(odsql_weights) / list_sum(odsql_weights) as weight,
        -- Halved, so that the difference of two values cannot overflow.
        unnest(case
            when len(odsql_criteria) = len(odsql_weights) then odsql_criteria
            else error('scored: give one weight for each criterion')
        end) / 2 as amount
    from odsql_unscored, odsql_arguments
),
odsql_counted as (
    from odsql_terms
    where weight > 0
    qualify bool_and(coalesce(isfinite(amount), false)) over (partition by odsql_place)
),
odsql_bounded as (
    select *, min(amount) over peers as best, max(amount) over peers as worst
    from odsql_counted
    window peers as (partition by criterion)
),
odsql_scaled as (
    select
        odsql_place, weight, best, worst,
        coalesce((amount - best) / nullif(worst - best, 0), 0) as of_range,
        coalesce(amount / nullif(worst, 0), 0) as of_max,
        coalesce((amount - best) / nullif(worst, 0), 0) as of_max_past_best
    from odsql_bounded
),
odsql_scores as (
    select odsql_place, case
        -- The signed distance from the plane on which the scaled criteria sum to 1.
        when rule = 'knee'
            then coalesce((fsum(of_range) - 1) / sqrt(nullif(count_if(worst > best), 0)), 0)
        when scale = 'range' and rule = 'sum' then fsum(weight * of_range)
        when scale = 'range' then max(weight * of_range)
        -- Dividing by a negative maximum would turn the preference round.
        when min(best) < 0 then null
        when rule = 'sum' then fsum(weight * of_max)
        else max(weight * of_max_past_best)
    end as odsql_score
    from odsql_scaled
    group by odsql_place
)
-- Rounded, so that a tie is still a tie in other units. Adding 0 turns -0 into 0.
select * exclude (odsql_place, odsql_criteria, odsql_score), round(odsql_score, 12) + 0 as score
from odsql_unscored left join odsql_scores using (odsql_place)
order by odsql_place
);
