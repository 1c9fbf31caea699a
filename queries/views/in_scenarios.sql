-- One row is a row of the typed query in one scenario, with that scenario's parameters.
select odsql_typed.* ${parameters}, odsql_scenarios.odsql_scenario, odsql_scenarios.odsql_number
from (${typed}) as odsql_typed
${join} (values ${scenarios}) as odsql_scenarios(odsql_stage, odsql_number, odsql_scenario${names})
    on ${matches}
