-- The views that read no output.
create view _odsql_views.variants as select * exclude (stage, odsql_design) from (${variants});

create or replace view main.variants as
select variant_id, ${variables}, rejected_by is null as admissible, rejected_by
from _odsql_views.variants;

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

-- One row is a time that a user picked a stage's design, or took that back. Formats 1 and 2 keep
-- only the number of the design.
create view _odsql_views.picks as
with listed as (
    select
        split_part(key, ':', 2)::integer as stage,
        from_json(
            case when starts_with(value, '[') then value else '[{"variant_id": ' || value || '}]' end,
            '[{"variant_id": "BIGINT", "by": "VARCHAR", "at": "DOUBLE", "note": "VARCHAR"}]'
        ) as picks
    from (from _odsql.facts where starts_with(key, 'pick:'))
),
each_pick as (
    select stage, unnest(picks) as pick, generate_subscripts(picks, 1) = len(picks) as is_current
    from listed
)
select
    stage, pick.variant_id, pick['by'] as picked_by,
    make_timestamp((pick['at'] * 1e6)::bigint) as picked_at, pick.note, is_current
from each_pick
where pick.variant_id is not null;

-- One row is a stage whose start still stands: since its latest run, nothing has happened to the
-- stage before. Its own results may fall in that stage's scope and move the choice there. If that
-- counted, the two would chase each other, and every run would pay again.
create view _odsql_views.kept_starts as
with latest as (from _odsql.runs qualify run_id = max(run_id) over (partition by stage))
select stage, inherited
from latest
where not exists (
    from _odsql.facts as f
    where (f.key = 'pick:' || (latest.stage - 1) and f.revision > latest.revision)
        or (f.key = 'edited' and try_cast(f.value as bigint) >= latest.run_id)
) and not exists (
    from _odsql.evaluations as e
    where e.revision > latest.revision and (e.stage < latest.stage or e.retracted)
) and (
    select arg_max(r.scope, r.run_id) = arg_max(r.scope, r.run_id) filter (r.run_id < latest.run_id)
    from _odsql.runs as r
    where r.stage = latest.stage - 1
);
