-- The one row lists where each member of an array stands in a long catalogue.
select list(odsql_known order by odsql_place)
from (select unnest(${value}) as odsql_key, generate_subscripts(${value}, 1) as odsql_place)
left join (
    select unnest(${key}) as odsql_key, generate_subscripts(${key}, 1) as odsql_known
    from (${lists}) as odsql_c
) using (odsql_key)
