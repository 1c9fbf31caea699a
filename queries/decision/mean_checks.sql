-- One row is a member of a constraint on a mean, with its mean margin and limit.
select *, coalesce(margin > 1e-12 * abs(coalesce(bound, 0)) or margin = 'inf', true) as fails
from (
    select
        variant_id, place, null::varchar as scenario, 0 as position,
        any_value(member) as member, any_value(owner) as owner,
        case when count(margin) = count(*) then favg(margin) end as margin, favg(bound) as bound
    from odsql_members
    group by variant_id, place
)
