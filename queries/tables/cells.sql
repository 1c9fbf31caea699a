-- One row is one row of a CSV file, with the lines on which it starts and ends. Every cell is text,
-- and NULL is a cell that the row lacks.
create or replace temp table odsql_cells as
with parsed as (
    select len(string_split(${whole}, chr(10))) as odsql_lines, *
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
),

counted as (
    select (sum(odsql_lines) over (rows unbounded preceding))::bigint as last_line, * from parsed
)

select last_line - odsql_lines + 1 as line, * exclude (odsql_lines) from counted
