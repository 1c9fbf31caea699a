-- One row is a member of a constraint on one design, in the scenario that governs it: the one that
-- uses the greatest share of its limit. No scenario governs a member that is the same in several.
with odsql_lists as (
    select
        variant_id, odsql_scenario, odsql_number, ${status} as status,
        odsql_holds_${number} is true as odsql_holds,
        odsql_margins_${number} as odsql_margins, odsql_limits_${number} as odsql_limits,
        ${names} as odsql_names, ${owners} as odsql_owners
    from (${rows})
),
odsql_places as (
    select
        variant_id, odsql_scenario as scenario, odsql_number as position, odsql_holds as holds,
        list_max(odsql_margins) as worst, generate_subscripts(odsql_margins, 1) as place,
        unnest(odsql_margins) as margin, unnest(odsql_limits) as bound,
        unnest(odsql_names) as member, unnest(odsql_owners) as owner
    from odsql_lists
    where status = 'ok'
),
odsql_members as (
    select
        *,
        not holds and coalesce(margin > 1e-12 * abs(coalesce(bound, 0)) or margin = worst, true) as fails
    from odsql_places
),
odsql_judged as (${judged}),
odsql_shares as (select *, ${share} as share from odsql_judged where place is not null),
odsql_governing as (
    select
        variant_id, place, any_value(member) as member, any_value(owner) as owner,
        arg_max(
            struct_pack(scenario, margin, bound, share), [share, coalesce(margin, 'inf'), -position]
        ) as governing,
        count(*) > 1 and min((share, margin)) = max((share, margin)) as is_constant,
        bool_or(fails) as fails
    from odsql_shares
    group by variant_id, place
)
select
    variant_id, place, member, owner,
    case when not is_constant then governing.scenario end as scenario,
    coalesce(governing.margin, 'inf') as margin,
    governing.share,
    coalesce(sign(governing.bound) * (governing.margin + governing.bound) >= 0, false)
        and governing.bound <> 0 and isfinite(governing.share) as has_share,
    fails
from odsql_governing
