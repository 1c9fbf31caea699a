-- One row is what the formulas make of a variant and its outputs. `$1` is a JSON list of both,
-- with under `odsql_inputs` the scenario's parameters and the catalogues' cells that are read.
with odsql_cases as (
    select unnest(
        from_json(
            $1::varchar,
            '[{"odsql_row": "BIGINT", "odsql_number": "BIGINT",
              "odsql_design": "JSON", "odsql_outputs": "JSON",
              "odsql_inputs": "JSON"}]'
        ),
        max_depth := 2
    )
)

select odsql_row, ${wanted} from (${judged})
