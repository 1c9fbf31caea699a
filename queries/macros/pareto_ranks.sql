-- One row is a row of `source` in the first `layers` fronts of its group, with its `rank`.
create or replace macro pareto_ranks${by}(source, ${group_parameter}layers, ${parameters}) as table (
    with odsql_source(record, grp, ${objectives}) as (
        select struct_pack(*columns(*)), ${group}, ${arguments} from query_table(source)
    ),
    odsql_options(layers) as (select layers)
    from query($steps$
        with recursive ${layers}
        select unnest(record), rank from ranked_rows
    $steps$ || left(source, 0))
);
