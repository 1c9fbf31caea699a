-- One row is a wanted case, with its variant's id and the stored evaluation that answers for it.
-- The variant's own comes first. Another variant's with the same inputs serves too, even if that
-- one has since been outdated by an edit of its catalogue row.
with wanted as (
    select unnest(
        from_json($1::varchar, '[{"place": "BIGINT", "design": "JSON", "inputs": "VARCHAR"}]'),
        max_depth := 2
    )
),

identified as materialized (
    select place, inputs, variant_id
    from wanted
    left join (from _odsql.variant_keys where key in (select ${key} from wanted)) on key = ${key}
)

select distinct on (place) w.variant_id, ${evaluation}
from identified as w
left join (
    from _odsql.evaluations
    where inputs in (select inputs from identified) and model_version = ${version} and not retracted
        and (${shared} or variant_id in (select variant_id from identified))
) as e
    on e.inputs = w.inputs and case
        when e.variant_id = w.variant_id then e.outdated is null
        else ${shared} and (e.outdated is null or e.status <> 'pending')
    end
order by place, e.variant_id = w.variant_id desc, e.outdated is null desc, e.evaluation_id
