-- One row is a variant that was met in a stage's scope, with a list entry for each constraint:
-- whether it `fails`, and its margin. Both are null where they would need an evaluation.
create or replace temp table decision_verdicts as
with evaluated as (
    select variant_id, evaluation_id, [${fails}]::boolean[] as fails, [${margins}]::double[] as margins
    from ${scope}
    where status = 'ok' and rejected_by is distinct from 'domain'
)
from evaluated
union all
select variant_id, null, [${fails_before}]::boolean[], [${margins_before}]::double[]
from ${met}
where rejected_by <> 'domain' and ${held} and variant_id not in (select variant_id from evaluated)
