-- One row: how many of the feasible designs that a run checked are nondominated among them.
with odsql_checked as (
    select ${objectives}
    from ${designs}
    where feasible and evaluation_id in (select evaluation_id from _odsql.steps where run_id = $run)
)
select count(*) from _odsql_views.pareto('odsql_checked', ${criteria})
