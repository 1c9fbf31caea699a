-- One row is a member of this stage's front, or the dominated variant that the user picked.
create or replace view _odsql_views.ranked_${number} as
with odsql_feasible as materialized (
    select ${shown}${governing}, evaluation_id, variant_id ${weighed}
    from _odsql_views.scope_${number}
    where feasible and not odsql_unusable
),
odsql_members as (from _odsql_views.pareto('odsql_feasible', ${criteria})),
odsql_scored as materialized (
    from _odsql_views.scored('odsql_members', [${weighed_criteria}], [${weights}], scale := ${scale})
),
odsql_pick as (select try_cast(value as bigint) from _odsql.facts where key = 'pick:${number}'),
odsql_candidates as (
    select *, true as odsql_member from odsql_scored
    union all by name
    select *, false as odsql_member
    from odsql_feasible
    where variant_id in (from odsql_pick)
        and evaluation_id not in (select evaluation_id from odsql_scored)
)
select
    ${number} as stage, ${shown}${governing}, evaluation_id, variant_id, score, odsql_member,
    odsql_picked,
    (odsql_picked or score is not null) and 1 = row_number() over (
        order by odsql_picked desc, score, ${criteria}, ${variables}
    ) as preferred,
    row_number() over (order by ${criteria}, ${variables}) as odsql_place
from (select *, coalesce(variant_id = (from odsql_pick), false) as odsql_picked from odsql_candidates);
