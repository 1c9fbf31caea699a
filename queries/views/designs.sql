-- One row is a design: a variant, judged over all its evaluations. `odsql_missing` counts those
-- that it still needs.
select
    * exclude (feasible, odsql_scenario, odsql_number, odsql_done),
    odsql_scenario as odsql_governing,
    status = 'ok' and rejected_by is null and violated is null and odsql_missing = 0 as feasible,
    case
        when rejected_by is not null then 'rejected'
        when status in ('failed', 'timeout') then 'failed'
        when violated is not null then 'violates'
        when odsql_unusable then 'unusable'
        when status = 'pending' then 'pending'
        when odsql_missing > 0 then 'incomplete'
        else 'feasible'
    end as odsql_fate
from (${reduced})
