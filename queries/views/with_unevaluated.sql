-- One row is a case, or else a variant of those cases in one scenario without any evaluation. The
-- latter give what needs no output in every scenario, also in those that were never evaluated.
with odsql_c as materialized (${cases})

from odsql_c
union all by name
select * replace (-1 - odsql_number as odsql_number), 'unevaluated' as status from (${each})
