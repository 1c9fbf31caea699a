-- The one row counts the numbers in a column of text, and has its commonest other cell.
with cells as (
    select cell, try_cast(replace(cell, ',', '') as double) as number
    from (select ${column} as cell from ${relation})
)
select count(number) as numbers, mode(cell) filter (number is null) as word from cells
