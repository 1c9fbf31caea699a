-- Moves most of a very large scope from `odsql_stored` to `odsql_untold`. What stays is the front,
-- what is pending, the newest evaluations, a random sample, and the least violating ones.
create or replace temp table odsql_told as
with odsql_feasible as (select evaluation_id, objectives from odsql_stored where feasible)
select evaluation_id from _odsql_views.pareto('odsql_feasible', ${criteria})
union
select evaluation_id from odsql_stored where status = 'pending'
union
(select evaluation_id from odsql_stored order by evaluation_id desc limit ${sample})
union
(select evaluation_id from odsql_stored order by hash(evaluation_id) limit ${sample})
union
(
    select evaluation_id from odsql_stored
    order by status <> 'ok', greatest(list_max(margins), 0), objectives[1], evaluation_id
    limit ${sample}
);

create or replace temp table odsql_untold as
select hash(variant) from odsql_stored anti join odsql_told using (evaluation_id);

delete from odsql_stored where evaluation_id not in (from odsql_told)
