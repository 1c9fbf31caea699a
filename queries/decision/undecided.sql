-- The one row counts the candidates for which the user's condition is neither true nor false.
select count(*) as number, min(${row_id}, $named) as first
from (${numbered})
where (
    ${where}
) is null
