-- One row is a variant: its row in the scenario that governs it, with the objectives and the
-- verdicts replaced by those over all its scenarios.
with odsql_each as materialized (${cases}),

odsql_totals as (select ${key}, ${totals} from odsql_each group by ${key}),

odsql_worst as (
    from odsql_each
    qualify row_number() over (partition by ${key} order by ${severity}, odsql_number) = 1
)

select
    odsql_worst.* exclude (odsql_scenario, odsql_number) replace (${replaced}),
    odsql_worst.odsql_scenario as odsql_governing
from odsql_worst
join odsql_totals on odsql_totals.${key} = odsql_worst.${key}
