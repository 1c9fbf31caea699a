-- One row is one of the commonest first lines of an error.
select count(*) as times, min(evaluation_id), split_part(coalesce(${error}, status), chr(10), 1) as line
from evaluations
where status in ('failed', 'timeout')
group by line
order by times desc, line
limit 5
