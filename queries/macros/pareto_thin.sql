-- One row is kept by the threshold filter. It `stands_for` so many dropped rows.
create or replace macro pareto_thin(source, thresholds, ${parameters}) as table (
    with odsql_source(record, grp, ${objectives}) as (
        select struct_pack(*columns(*)), true, ${arguments} from query_table(source)
    ),
    odsql_options(thresholds) as (select thresholds)
    from query($steps$
        with recursive points as materialized (from odsql_source where ${usable}),
        ${front},
        ${stand_ins}
        select unnest(record), count(*) over (partition by stand_in) - 1 as stands_for
        from stand_ins
        qualify place = stand_in
    $steps$ || left(source, 0))
);
