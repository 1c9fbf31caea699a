-- One row is a member of a constraint in one scenario, at the worst of its own draws that is not among
-- the failures which a chance allows. A draw without a result uses up one of those.
with odsql_counts as (
    select
        variant_id, odsql_number as position, ${allowed} as allowed,
        count(*) filter (status <> 'ok') as lost,
        count(*) filter (status <> 'ok' or not odsql_holds) > allowed as is_broken
    from odsql_lists
    group by variant_id, odsql_number
),
odsql_deciding as (
    select *, bool_or(fails) over own as ever_fails
    from odsql_members join odsql_counts using (variant_id, position)
    window own as (partition by variant_id, position, place)
    qualify least(greatest(allowed - lost, 0) + 1, count(*) over own) = row_number() over (
        partition by variant_id, position, place order by fails desc, ${share} desc, margin desc, bound
    )
)
select
    variant_id, place, scenario, position, member, owner, margin, bound,
    -- Members that fail in different draws may break a chance that none of them breaks alone.
    is_broken and case
        when bool_or(fails) over (partition by variant_id, position) then fails else ever_fails
    end as fails
from odsql_deciding
