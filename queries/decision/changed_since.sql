-- The one row counts the results in a stage's scope that a run which has ended did not see as they
-- are: those that were forgotten or amended since, and new ones on the front.
select count(*)
from (${changed})
where rejected_by is null and (
    retracted or epoch(finished_at) <= $ended_at or variant_id in (select variant_id from ${front})
)
