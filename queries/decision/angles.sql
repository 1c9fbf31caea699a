-- One row is a pair of a stage's objectives, with their cooperation angle.
with members as (select ${criteria} as point from ${front})
select $names[first] as objective, $names[second] as other, degrees
from cooperation_angles('members', point)
order by first, second
