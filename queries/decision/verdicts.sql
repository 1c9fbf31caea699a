-- One row is an evaluated or rejected variant of a stage, with a list entry for each constraint:
-- whether it `fails`, its margin, and whether it fails so far but is undecided, which is in `doubts`.
-- They are null where they would need an evaluation.
create or replace temp table decision_verdicts as
with evaluated as (
    select
        ${own} as variant, variant_id, evaluation_id,
        [${fails}]::boolean[] as fails, [${margins}]::double[] as margins,
        [${doubts}]::boolean[] as doubts
    from ${designs}
    where status = 'ok' and rejected_by is distinct from 'domain'
),
rejected as (
    select
        ${variant} as variant,
        [${fails_before}]::boolean[] as fails, [${margins_before}]::double[] as margins
    from (${variants})
    where rejected_by <> 'domain'
)
from evaluated
union all by name
from rejected anti join evaluated using (variant)
