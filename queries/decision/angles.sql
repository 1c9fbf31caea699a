-- One row is a pair of a stage's objectives, with their cooperation angle.
with front_rows as (select ${criteria} as point from ${front})
select $names[first] as objective, $names[second] as other, degrees
from cooperation_angles('front_rows', point)
order by first, second
