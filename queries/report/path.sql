-- One row is a step of a run, with the grid levels of where it came from and where it went.
-- A `main` step led on, or reached the front.
with steps as (
    select step, centre_step, fate, [${levels}] as levels
    from (select centre_step, step from _odsql.steps where run_id = $run_id)
    join report_rows using (step)
    order by step
    limit $most
)
select
    origin.levels as origin,
    steps.levels as target,
    steps.fate = 0
        or steps.step in (select centre_step from steps where centre_step is not null) as main
from steps
join steps as origin on origin.step = steps.centre_step
order by main, steps.step
