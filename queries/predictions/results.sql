-- One row is a finished evaluation that the models learn from. Of more than `$most`, those are a
-- part of the front and a fixed random sample of the rest.
with odsql_members as (
    select evaluation_id from ${ranked} where odsql_member order by hash(evaluation_id) limit $most // 3
)

select ${variant}, status = 'ok' and not odsql_unusable, ${is_whole}, ${columns}
from ${scope}
where rejected_by is null and status <> 'pending'
order by evaluation_id not in (from odsql_members), hash(variant_id)
limit $most
