-- One row is one of the commonest messages of a stage's failures, with the first variant that had it.
select count(*) as times, left(coalesce(odsql_error, status), 6000) as message,
    arg_min(variant_id, evaluation_id) as variant_id,
    arg_min(struct_pack(${variables}), evaluation_id) as variant
from ${scope}
where status in ('failed', 'timeout')
group by 2
order by 1 desc, min(evaluation_id)
limit 20
