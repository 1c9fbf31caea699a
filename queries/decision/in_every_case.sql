-- One row is a design, with whether a condition holds in all its cases. As in SQL's `and`, that is
-- NULL if the condition is NULL in some case, and false in none.
create or replace temp table ${name} as
with odsql_tested as (
    select ${row_id} as odsql_key, (
        ${test}
    )::boolean as odsql_holds
    from (${numbered}) as candidates
)
select
    odsql_key,
    case when bool_or(odsql_holds is false) then false when bool_and(odsql_holds is true) then true end
        as odsql_holds
from odsql_tested
group by odsql_key
