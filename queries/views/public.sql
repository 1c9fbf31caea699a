-- The views of the manual, over those that `stage.sql` makes for each stage.
create view _odsql_views.variants as ${variants};

create view _odsql_views.evaluations as ${evaluations};

create or replace view main.variants as
select variant_id, ${variables}, rejected_by is null as admissible, rejected_by
from _odsql_views.variants;

create or replace view main.history as
select
    evaluation_id, variant_id, ${shown}, status, feasible, violated, error, seconds, folder,
    model_version, origin, finished_at, retracted, odsql_unusable, odsql_outdated,
    odsql_received as odsql_inputs, odsql_outputs
from _odsql_views.evaluations;

create or replace view main.evaluations as
select
    evaluation_id, variant_id, ${shown}, status, feasible, violated, error, seconds, folder,
    odsql_unusable, odsql_outdated
from _odsql_views.evaluations
where model_version = ${version} and not retracted;

create or replace view main.steps as
select
    s.run_id, s.step, s.evaluation_id, centre.evaluation_id as centre_id, s.reused,
    e.* exclude (evaluation_id)
from _odsql.steps as s
left join _odsql.steps as centre on centre.run_id = s.run_id and centre.step = s.centre_step
join (select evaluation_id, ${shown} from _odsql_views.evaluations) as e
    on e.evaluation_id = s.evaluation_id
order by s.run_id, s.step;

create or replace view main.runs as
with counted as (
    select
        run_id,
        count(*) as checked,
        count(*) filter (reused) as reused,
        count(*) filter (status <> 'ok') as failed,
        sum(seconds) filter (not reused) as spent,
        sum(seconds) filter (reused) as saved
    from _odsql.steps
    join _odsql.evaluations using (evaluation_id)
    group by run_id
)
select
    run_id, stage, method, neighbourhood,
    coalesce(counted.checked, 0) as checked,
    coalesce(counted.checked - counted.reused, 0) as evaluated,
    coalesce(counted.reused, 0) as reused,
    coalesce(counted.failed, 0) as failed,
    nondominated, stop_reason,
    make_timestamp((started_at * 1e6)::bigint) as odsql_started_at,
    seconds as odsql_seconds,
    coalesce(spent, 0) as odsql_seconds_spent,
    coalesce(saved, 0) as odsql_seconds_saved,
    settings as odsql_settings
from _odsql.runs
left join counted using (run_id)
order by run_id;

create or replace view main.front as
select stage, ${shown}, evaluation_id, variant_id, score, preferred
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
        odsql_edited or odsql_inherited is distinct from lag(variant_id) over (order by stage)
            as odsql_changed
    from odsql_latest
    left join (from odsql_ranked where preferred) using (stage)
    left join (
        select stage, count(*) as front_size from odsql_ranked where odsql_member group by stage
    ) using (stage)
)
select
    stage, ${shown}, evaluation_id, variant_id, coalesce(front_size, 0) as front_size, score,
    stop_reason,
    bool_or(odsql_changed) over (order by stage) as stale,
    coalesce(odsql_picked, false) as odsql_picked
from odsql_results
order by stage;
