-- One row is an `id` on the front, and the `kept_id` of the row that stands for it, or its own.
create or replace macro pareto_stand_ins(
    source, grouping_key, identifier, thresholds, ${parameters}
) as table (
    with odsql_source(record, grp, ${objectives}) as (
        select identifier, grouping_key, ${arguments} from query_table(source)
    ),
    odsql_options(thresholds) as (select thresholds)
    from query($steps$
        with recursive points as materialized (from odsql_source where ${usable}),
        ${front},
        ${stand_ins}
        select own.record as id, kept.record as kept_id
        from stand_ins as own join stand_ins as kept on kept.place = own.stand_in
    $steps$ || left(source, 0))
);
