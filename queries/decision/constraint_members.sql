-- One row is a member of a constraint, for one variant in one scenario.
with odsql_lists as (
    select
        variant_id, ${scenario} as scenario, coalesce(odsql_holds_${number}, false) as holds,
        ${margins} as margins, ${names} as names
    from (${rows})
),
odsql_members as (
    select
        variant_id, scenario, holds, list_max(margins) as worst,
        unnest(margins) as margin, unnest(names) as member, generate_subscripts(margins, 1) as place
    from odsql_lists
)
select
    variant_id, member, place, coalesce(margin, 'inf') as margin,
    -- No scenario governs a member that is the same in several.
    if(count(margin) over own > 1 and min(margin) over own = max(margin) over own, null, scenario)
        as scenario,
    not holds and coalesce(margin > ${tolerance} or margin = worst, true) as fails
from odsql_members
window own as (partition by variant_id, place)
