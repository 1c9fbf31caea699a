-- One row is one row of a CSV file, with the number of its lines and the first of them. Every cell
-- is text, and NULL is a cell that the row lacks.
create or replace temp table odsql_cells as
with parsed as (
    select ${gather}(*columns(*)) as cells, ${lines} as lines
    from read_csv(
        ${file},
        columns = {${columns}},
        delim = ${delimiter},
        quote = '"',
        escape = '"',
        new_line = '\n',
        nullstr = 'odsqlHasNoSuchCell',
        header = false,
        auto_detect = false,
        hive_partitioning = false,
        null_padding = true,
        parallel = false,
        max_line_size = ${longest}
    )
)

select lines, (sum(lines) over (rows unbounded preceding) - lines + 1)::bigint as line, cells
from parsed
