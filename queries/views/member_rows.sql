-- The one row lists where each member of an array stands in a long catalogue.
select list(known.place order by members.place)
from (select unnest(${value}) as key, generate_subscripts(${value}, 1) as place) as members
left join (
    select unnest(${key}) as key, generate_subscripts(${key}, 1) as place from (${lists}) as c
) as known on known.key = members.key
