-- One row is a row of the typed query in one draw that it serves, with that draw's parameters. The
-- study keeps a list of draws for each law: the distributions about a scenario's nominal values.
with odsql_lists as (
    select odsql_own_stage, odsql_position, from_json(value, ${shape}) as odsql_list
    from (values ${laws}) as odsql_laws(odsql_own_stage, odsql_position, key)
    join _odsql.facts using (key)
),
odsql_draws as (
    select
        odsql_own_stage, odsql_position, unnest(odsql_list) as odsql_values,
        generate_subscripts(odsql_list, 1) as odsql_draw
    from odsql_lists
)
select odsql_typed.* replace (${parameters}), odsql_draws.odsql_draw
from (${typed}) as odsql_typed
${join} odsql_draws on odsql_position = odsql_number and ${matches}
${served}
