-- The views over those that `stage.sql` makes for each stage.
create or replace view main.front as
select stage, ${shown}${governing}, evaluation_id, variant_id, score, preferred
from (${ranked})
where odsql_member
order by stage, odsql_place;

-- A stage is stale when the problem or the choice that it started from has changed since its run.
create or replace view main.stage_results as
with odsql_ranked as materialized (${ranked}),
odsql_latest as (
    select
        stage, stop_reason, inherited as odsql_inherited,
        fingerprint <> [${fingerprints}][stage] as odsql_edited
    from _odsql.runs
    where stage <= len([${fingerprints}])
    qualify run_id = max(run_id) over (partition by stage)
),
odsql_results as (
    select
        *,
        odsql_edited or (
            odsql_inherited is distinct from lag(variant_id) over (order by stage)
            and stage not in (select stage from _odsql_views.kept_starts)
        ) as odsql_changed
    from odsql_latest
    left join (from odsql_ranked where preferred) using (stage)
    left join (
        select stage, count(*) as front_size from odsql_ranked where odsql_member group by stage
    ) using (stage)
)
select
    stage, ${shown}${governing}, evaluation_id, variant_id, coalesce(front_size, 0) as front_size, score,
    stop_reason,
    bool_or(odsql_changed) over (order by stage) as stale,
    coalesce(odsql_picked, false) as odsql_picked
from odsql_results
order by stage;
