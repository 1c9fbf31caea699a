-- One row is a judged evaluation. Only one that succeeded can violate a constraint.
select
    * exclude (odsql_violated, odsql_design),
    case when status = 'ok' then odsql_violated end as violated,
    status = 'ok' and rejected_by is null and odsql_violated is null and odsql_outdated is null
        as feasible,
    status = 'ok' and (${finite}) is not true as odsql_unusable
from (${judged})
