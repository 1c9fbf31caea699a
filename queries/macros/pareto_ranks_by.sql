-- One row is a row of `source` in the first `layers` fronts of its group, with its `rank`.
create or replace macro pareto_ranks_by(source, grp, layers, {objectives}) as table (
with recursive odsql_rows as materialized (
    select *, row_number() over () as odsql_row, grp as odsql_group, {{e# as odsql_#|, }}
    from query_table(source)
),
odsql_left as (
    select odsql_row, odsql_group, {{odsql_#|, }}, 1 as depth
    from odsql_rows where {{isfinite(odsql_#)| and }}
    union all
    select odsql_row, odsql_group, {{odsql_#|, }}, depth + 1
    from odsql_left as b semi join odsql_left as a
        on a.odsql_group is not distinct from b.odsql_group
        and {{a.odsql_# <= b.odsql_#| and }} and ({{a.odsql_# < b.odsql_#| or }})
    where depth <= coalesce(layers, depth)
),
odsql_ranks as (
    select odsql_row, max(depth) as odsql_rank from odsql_left group by odsql_row
    having odsql_rank <= coalesce(layers, odsql_rank)
)
select * exclude (odsql_row, odsql_group, odsql_rank, {{odsql_#|, }}), odsql_rank as rank
from odsql_rows join odsql_ranks using (odsql_row)
order by odsql_row
);
