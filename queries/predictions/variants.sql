-- One row is a variant that was asked about, with what formulas give and what the study holds.
-- `$points` is a JSON list of their positions, each followed by its row number.
with odsql_points as (select unnest(from_json($points, '[["BIGINT"]]')) as odsql_point),

odsql_asked as (${judged}),

odsql_stored as (from ${designs} where status <> 'pending' and (odsql_missing = 0 or status <> 'ok'))

select
    ${columns},
    odsql_asked.rejected_by as odsql_rejected_by,
    odsql_stored.evaluation_id is not null as odsql_evaluated,
    odsql_stored.odsql_fate in ('front', 'dominated', 'feasible') as odsql_feasible,
    odsql_stored.odsql_fate = 'front' as odsql_on_front
from odsql_asked
left join odsql_stored on ${same_variant}
qualify row_number() over (partition by odsql_point[-1] order by odsql_stored.evaluation_id) = 1
order by odsql_point[-1]
