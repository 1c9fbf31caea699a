-- One row is the results of a model version that have the same lengths and the same verdict.
-- A length is -1 for a single value, and NULL for text or no value.
select
    list_transform(
        json_extract(outputs, [${paths}]),
        lambda cell: case
            when json_type(cell) = 'ARRAY' then json_array_length(cell)::bigint
            when json_type(cell) = 'OBJECT' then (cell ->> 'points')::bigint
            when json_type(cell) not in ('VARCHAR', 'NULL') then -1
        end
    ) as lengths,
    case when status <> 'ok' then error end as verdict,
    count(*) filter (origin <> 'shared') as votes,
    list(evaluation_id)
from _odsql.evaluations
where model_version = $version and not retracted and outdated is null
    and (status = 'ok' or starts_with(error, $unfit))
group by all
