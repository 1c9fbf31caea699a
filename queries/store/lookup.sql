-- One row is either a wanted variant that is stored, with its id, or a stored evaluation that has
-- some wanted inputs. `$1` and `$2` are JSON lists of those variants and inputs. Without an
-- evaluator all inputs are alike, so evaluations are not shared, and are found by their variants.
with variants as not materialized (
    select design, variant_id
    from (select unnest(from_json($1::varchar, '["VARCHAR"]')) as design)
    join _odsql.variant_keys on key = ${key}
)

select design, variant_id, null from variants
union all
select null, null, row(${evaluation})
from _odsql.evaluations
where inputs in from_json($2::varchar, '["VARCHAR"]')
    and model_version = ${version} and not retracted
    and (outdated is null or status <> 'pending')
    ${unshared}
