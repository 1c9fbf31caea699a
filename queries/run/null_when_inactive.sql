-- The one row says whether a value is missing where a variable is inactive, and less often where
-- it is not. A value that is missing as often in both has another cause.
select avg(missing) filter (inactive) > 1.5 * coalesce(avg(missing) filter (not inactive), 0)
from (select (${value} is null)::integer as missing, ${inactive} as inactive from odsql_tried)
