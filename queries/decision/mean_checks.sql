-- One row is a member of a constraint on a mean, with its mean margin and limit.
select
    variant_id, place, null::varchar as scenario, 0 as position,
    false as holds, 'inf'::double as worst, any_value(member) as member, any_value(owner) as owner,
    if(count(margin) = count(*), favg(margin), null) as margin, favg(bound) as bound
from odsql_members
group by variant_id, place
