-- One row is a member of this stage's front, or the dominated variant that the user picked.
create or replace view _odsql_views.ranked_${number} as
with odsql_feasible as materialized (
    select ${shown}${governing}, evaluation_id, variant_id ${weighed}
    from _odsql_views.scope_${number}
    where feasible and not odsql_unusable
),
-- Only the columns that decide pass through the macros, since a study may have thousands.
odsql_points as (
    select evaluation_id, ${objectives}, [${weighed_criteria}] as odsql_weighed from odsql_feasible
),
odsql_members as (from _odsql_views.pareto('odsql_points', ${criteria})),
odsql_scores as (
    select evaluation_id, score, true as odsql_scored
    from _odsql_views.scored('odsql_members', odsql_weighed, [${weights}], scale := ${scale})
),
odsql_pick as (select try_cast(value as bigint) from _odsql.facts where key = 'pick:${number}'),
odsql_candidates as (
    select
        *,
        coalesce(odsql_scored, false) as odsql_member,
        coalesce(variant_id = (from odsql_pick), false) as odsql_picked
    from odsql_feasible left join odsql_scores using (evaluation_id)
    where odsql_member or odsql_picked
)
select
    ${number} as stage, ${shown}${governing}, evaluation_id, variant_id, score, odsql_member,
    odsql_picked,
    (odsql_picked or score is not null) and 1 = row_number() over (
        order by odsql_picked desc, score, ${criteria}, ${variables}
    ) as preferred,
    row_number() over (order by ${criteria}, ${variables}) as odsql_place
from odsql_candidates;
