-- One row holds the values of a column that differ only in letter case or spaces.
select list(distinct cell order by cell) as spellings
from (select ${column} as cell from ${relation})
group by lower(regexp_replace(cell, '[\s\x{a0}]', '', 'g'))
having len(spellings) > 1
order by spellings
limit 1
