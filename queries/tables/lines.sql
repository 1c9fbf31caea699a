-- One row is one line of a text file, whole. No line holds the delimiter that is given here.
create or replace temp table odsql_lines as
select text
from read_csv(
    ${file},
    columns = {'text': 'varchar'},
    delim = '${absent}',
    quote = '',
    escape = '',
    header = false,
    auto_detect = false,
    hive_partitioning = false,
    force_not_null = ['text'],
    max_line_size = ${longest}
)
