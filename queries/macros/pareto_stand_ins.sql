-- One row is a front member's `id`, with the `kept_id` of the row that stands for it (or its own).
create or replace macro pareto_stand_ins(source, grp, identity, thresholds, {objectives}) as table (
with recursive odsql_rows as materialized (
    select *, row_number() over () as odsql_row, grp as odsql_group, identity as odsql_id, {{e# as odsql_#|, }}
    from query_table(source)
),
odsql_usable as (from odsql_rows where {{isfinite(odsql_#)| and }}),
odsql_front as (
    select odsql_row, odsql_id, odsql_group, {{odsql_#|, }},
        row_number() over (order by {{odsql_#|, }}, odsql_row) as place
    from odsql_usable as b anti join odsql_usable as a
        on a.odsql_group is not distinct from b.odsql_group
        and {{a.odsql_# <= b.odsql_#| and }} and ({{a.odsql_# < b.odsql_#| or }})
),
odsql_near as (
    select b.place, a.place as earlier
    from odsql_front as a join odsql_front as b
        on a.odsql_group is not distinct from b.odsql_group and a.place <= b.place
        and {{(a.odsql_# = b.odsql_# or abs(a.odsql_#::double - b.odsql_#::double) < (thresholds)[#] * (1 - 1e-9))| and }}
),
odsql_walk as (
    select 0::bigint as place, []::bigint[] as kept, 0::bigint as stand_in
    union all
    select place, case when stand_in = place then list_append(kept, place) else kept end, stand_in
    from (
        select n.place, kept, min(earlier) as stand_in
        from odsql_walk as w join odsql_near as n on n.place = w.place + 1
        where earlier = n.place or list_contains(kept, earlier)
        group by all
    )
)
select b.odsql_id as id, a.odsql_id as kept_id
from odsql_walk as w join odsql_front as b on b.place = w.place join odsql_front as a on a.place = w.stand_in
order by b.odsql_row
);
