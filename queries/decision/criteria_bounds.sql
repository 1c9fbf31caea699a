-- One row is a criterion, with its least value on the front and the number of rows that lack one.
with entries as (
    select generate_subscripts(criteria, 1) as criterion, unnest(criteria) as amount
    from decision_criteria
)
select
    min(amount) filter (isfinite(amount)) as least,
    count(*) - count(*) filter (isfinite(amount)) as gaps
from entries
group by criterion
order by criterion
