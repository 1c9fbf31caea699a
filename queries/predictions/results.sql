-- One row is a design that the models learn from. Of more than `$most`, those are a
-- part of the front and a fixed random sample of the rest.
with odsql_front as (
    select evaluation_id from ${front} order by hash(evaluation_id) limit $most // 3
)

select ${variant}, status = 'ok' and not odsql_unusable, odsql_missing = 0, ${columns}
from (${designs})
where rejected_by is null and status <> 'pending'
order by evaluation_id not in (from odsql_front), hash(variant_id)
limit $most
