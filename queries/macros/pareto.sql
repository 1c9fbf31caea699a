-- One row is a row of `source` that no other dominates.
create or replace macro pareto(source, {objectives}) as table (
with odsql_rows as materialized (
    select *, row_number() over () as odsql_row, {{e# as odsql_#|, }} from query_table(source)
),
odsql_usable as (from odsql_rows where {{isfinite(odsql_#)| and }})
select * exclude (odsql_row, {{odsql_#|, }})
from odsql_usable as b anti join odsql_usable as a
    on {{a.odsql_# <= b.odsql_#| and }} and ({{a.odsql_# < b.odsql_#| or }})
order by odsql_row
);
