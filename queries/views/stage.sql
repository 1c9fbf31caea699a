create or replace view _odsql_views.cases_${number} as ${cases};

create or replace view _odsql_views.designs_${number} as ${designs};

-- One row is a design of this stage. Those on its front have a score, and they and the user's pick
-- have a place in the order of the objectives.
create or replace view _odsql_views.ranked_${number} as
with odsql_designs as materialized (
    select ${kept}
    from _odsql_views.designs_${number}
    -- These clients can lose rows of a front without any error.
    where case
        when version() in ('v1.4.0', 'v1.4.1', 'v1.4.2', 'v1.4.3')
            then error('This view needs DuckDB 1.4.4 or later.')
        else true
    end
),
-- Only the columns that decide pass through the macros, since a study may have thousands.
odsql_points as (
    select variant_id, ${objectives}, [${weighed}] as odsql_weighed
    from odsql_designs
    where odsql_fate = 'feasible'
),
odsql_front as (from _odsql_views.pareto('odsql_points', ${criteria})),
odsql_scores as (
    select variant_id, score, true as odsql_on_front
    from _odsql_views.scored('odsql_front', odsql_weighed, [${weights}], scale := ${scale})
),
odsql_picks as (
    select variant_id, true as odsql_picked from _odsql_views.picks where stage = ${number} and is_current
),
odsql_places as (
    select
        variant_id, score, odsql_on_front, odsql_picked,
        (odsql_picked is true or score is not null) and 1 = row_number() over (
            order by odsql_picked desc nulls last, score, ${criteria}, ${variables}
        ) as preferred,
        row_number() over (order by ${criteria}, ${variables}) as odsql_place
    from odsql_designs
    left join odsql_scores using (variant_id)
    left join odsql_picks using (variant_id)
    where odsql_fate = 'feasible' and (odsql_on_front or odsql_picked)
)
select
    ${number} as stage,
    odsql_designs.* replace (
        case
            when odsql_fate <> 'feasible' then odsql_fate
            when odsql_on_front then 'front'
            else 'dominated'
        end as odsql_fate
    ),
    score,
    coalesce(preferred, false) as preferred,
    coalesce(odsql_picked, false) as odsql_picked,
    odsql_place
from odsql_designs left join odsql_places using (variant_id);
