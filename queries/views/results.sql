-- The views over those that `stage.sql` makes for each stage.
create or replace view main.${designs} as
select
    stage, ${shown}${governing}, evaluation_id, variant_id, score, preferred,
    feasible, violated, odsql_missing = 0 as odsql_complete, odsql_fate
from (${ranked})
order by stage, variant_id;

create or replace view main.front as
select stage, ${shown}${governing}, evaluation_id, variant_id, score, preferred
from (${ranked})
where odsql_fate = 'front'
order by stage, odsql_place;

create or replace view main.${picks} as from _odsql_views.picks order by stage, picked_at nulls first;

-- A stage is stale when the problem or the choice that it started from has changed since its run.
create or replace view main.stage_results as
with odsql_ranked as materialized (from (${ranked}) where odsql_place is not null),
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
        select stage, count(*) filter (odsql_fate = 'front') as front_size
        from odsql_ranked
        group by stage
    ) using (stage)
)
select
    stage, ${shown}${governing}, evaluation_id, variant_id, coalesce(front_size, 0) as front_size, score,
    stop_reason,
    bool_or(odsql_changed) over (order by stage) as stale,
    coalesce(odsql_picked, false) as odsql_picked
from odsql_results
order by stage;
