-- One row is one arrangement of keys and types among the objects of a JSON file, in order of
-- first appearance.
with objects as (
    select json_structure(json) as structure, row_number() over () as position
    from read_json_objects(${file}, format = ${format}, hive_partitioning = false)
)

select structure from objects group by structure order by min(position) limit ${most}
