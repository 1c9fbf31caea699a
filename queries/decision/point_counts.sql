-- The one row counts the points, and names the first of those that no front can hold.
select
    count(*) as points,
    count(*) filter (not usable) as unusable,
    min(row_id, $named) filter (not usable) as first_unusable
from decision_points
