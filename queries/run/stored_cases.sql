-- One row is an evaluation in one scenario, of a variant that no scenario rejects.
select ${variant}, odsql_number, status, ${verdicts}
from ${cases}
qualify count(rejected_by) over (partition by variant_id) = 0
order by evaluation_id, odsql_number
