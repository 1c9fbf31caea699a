-- One row is a variant of the present problem, under a key that does not depend on how its JSON
-- was spelt. The table exists only in a command's working copy.
create table if not exists _odsql.variant_keys (variant_id bigint, key uhugeint);

insert into _odsql.variant_keys
select variant_id, ${key}
from _odsql.variants
where not obsolete and variant_id > (select coalesce(max(variant_id), 0) from _odsql.variant_keys)
