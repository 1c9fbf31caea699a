-- One row is an admissible evaluation in a stage's scope, with what a search needs of it.
create or replace temp table odsql_stored as
select evaluation_id, ${variant} as variant, status, feasible, ${verdicts}
from ${scope}
where rejected_by is null
