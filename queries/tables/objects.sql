-- One row is one object of a JSON file, as text, with its position from 1.
create or replace temp table odsql_cells as
select row_number() over () as line, json::varchar as cells
from read_json_objects(${file}, format = ${format}, hive_partitioning = false)
