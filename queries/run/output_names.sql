-- One row is the name of an output that the evaluator has given; NULL if it gave none at all.
with successes as (
    select distinct json_keys(outputs) as names
    from _odsql.evaluations
    where status = 'ok' and origin in ('run', 'evaluate') and inputs <> '{}'
        and model_version = $version and not retracted and outdated is null
)
select distinct unnest(list_append(names, null)) from successes
