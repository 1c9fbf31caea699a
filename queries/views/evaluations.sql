-- The views of evaluations, whatever their stage.
create or replace view _odsql_views.evaluations as ${evaluations};

create or replace view main.history as
select
    evaluation_id, variant_id, ${shown}${scenario}${seed}, status, feasible, violated,
    odsql_error as ${error}, seconds, folder, model_version, origin, finished_at, retracted, odsql_unusable, odsql_outdated,
    odsql_received as odsql_inputs, odsql_outputs${listed}
from _odsql_views.evaluations;

create or replace view main.evaluations as
select
    evaluation_id, variant_id, ${shown}${scenario}${seed}, status, feasible, violated,
    odsql_error as ${error}, seconds, folder, odsql_unusable, odsql_outdated${listed}
from _odsql_views.evaluations
where model_version = ${version} and not retracted;

create or replace view main.${curves} as ${points};

create or replace view main.steps as
select
    s.run_id, s.step, s.evaluation_id, centre.evaluation_id as centre_id, s.reused,
    e.* exclude (evaluation_id)
from _odsql.steps as s
left join _odsql.steps as centre on centre.run_id = s.run_id and centre.step = s.centre_step
join (select evaluation_id, ${shown}${scenario} from _odsql_views.evaluations ${once}) as e
    on e.evaluation_id = s.evaluation_id
order by s.run_id, s.step;
