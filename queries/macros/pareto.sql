-- One row is a row of `source` that no other dominates; with `_by`, no other of its group.
create or replace macro pareto${by}(source, ${group_parameter}${parameters}) as table (
    with odsql_source(record, grp, ${objectives}) as (
        select struct_pack(*columns(*)), ${group}, ${arguments} from query_table(source)
    )
    from query($steps$
        with points as materialized (from odsql_source where ${usable}),
        ${front}
        select unnest(record) from front
    $steps$ || left(source, 0))
);
