-- One row is a row of `report_rows` that the charts draw: at most `$limits[fate + 1]` of each fate.
-- Objective space is cut into cells, and each gives one row before any gives a second. So crowds
-- are thinned, while the outline and the outliers stay.
create or replace temp table report_drawn as
with points as (select id, fate, preferred or baseline as named, ${values} from report_rows),
bounds as (
    select fate, [${extremes}] as extremes, ${bounds} from points group by fate
),
celled as (
    select id, fate, named or list_contains(extremes, id) as notable, hash(${cells}) as cell
    from points join bounds using (fate)
),
queued as (
    select *, row_number() over (partition by fate, cell order by hash(id)) as depth from celled
)
select id
from queued
qualify row_number() over (partition by fate order by notable is not true, depth, hash(id))
    <= $limits[fate + 1]
