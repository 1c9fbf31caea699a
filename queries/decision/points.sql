-- One row is a candidate that passes the user's condition, with every objective minimised.
create or replace temp view decision_points as
select
    candidates.${row_id} as row_id,
    ${group} as group_id,
    coalesce(${usable}, false) as usable,
    ${wanted} as wanted,
    ${axes}
from (
    from (${numbered})
    where (
        ${where}
    )
) as candidates
