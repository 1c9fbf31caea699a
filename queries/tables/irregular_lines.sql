-- One row is a line that is not plainly a row of data, as $pattern describes one.
select rowid - $origin as line, text
from odsql_lines
where
    rowid - $origin between $first and $last
    and not (regexp_full_match(text, $pattern) and regexp_matches(text, '[[:alnum:]]'))
order by rowid
limit $most
