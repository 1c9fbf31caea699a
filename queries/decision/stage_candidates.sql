-- One row is a feasible design of a stage. Those on its front have a score.
create or replace temp view decision_stage as select ${columns} from ${designs} where ${which};

-- One row is one of those designs in one scenario, with that scenario's own values.
create or replace temp view decision_stage_cases with (defer_binding) as
select ${own}, ${shared}
from (${cases}) as odsql_case
join (from ${designs} where ${which}) as odsql_design using (variant_id)
