-- One row is a row of the table whose place, from 0, odsql_kept lists. They stay in their order.
create or replace temp table ${name} as
select * exclude (odsql_place)
from (select *, row_number() over () - 1 as odsql_place from ${table})
where odsql_place in (from odsql_kept)
order by odsql_place
