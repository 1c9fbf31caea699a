-- One row is a member of a stage's front. Where no filter looks behind the front, these serve as
-- the candidates, which spares reading the whole scope again.
create or replace temp table decision_stage as
select ${number} as stage, ${columns}, evaluation_id, variant_id, score, preferred
from ${ranked}
where odsql_member
order by ${variables}
