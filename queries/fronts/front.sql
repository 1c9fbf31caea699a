-- One row is a usable row of the table, with its group and objectives.
odsql_rows as materialized (
    select *, row_number() over () as odsql_row, grp as odsql_group, {{e# as odsql_#|, }}
    from query_table(source)
),
odsql_usable as (
    from odsql_rows where {{isfinite(odsql_#)| and }}
),
odsql_front as (
    from odsql_usable as b anti join odsql_usable as a
        on a.odsql_group is not distinct from b.odsql_group
        and {{a.odsql_# <= b.odsql_#| and }} and ({{a.odsql_# < b.odsql_#| or }})
)
