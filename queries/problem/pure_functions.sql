-- One row: a JSON object that says of each built-in function whether a formula may call it.
with functions as (
    select function_name, function_type, stability, macro_definition
    from duckdb_functions()
    where function_type in ('scalar', 'macro', 'aggregate')
),

impure as (
    select function_name
    from functions
    group by function_name
    having not bool_or(function_type = 'macro' or stability is not distinct from 'CONSISTENT')
        or bool_and(function_type = 'aggregate')
        or regexp_matches(function_name, '^(current_|pg_|get(env|_block)|json_(de)?serialize)')
),

-- A macro is as impure as what it calls.
judged as (
    select
        function_name,
        not bool_or(
            function_name in (from impure)
            or coalesce(macro_definition ilike '%select %', false)
            or coalesce(list_has_any(
                regexp_extract_all(macro_definition, '(\w+)"?\(', 1),
                (select list(function_name) from impure)
            ), false)
        ) as pure
    from functions
    group by function_name
)

select json_group_object(function_name, pure) from judged
