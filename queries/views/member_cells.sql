-- One row is a row of the typed query, with a list of cells for each column of an array's catalogue.
select * exclude (odsql_rows, odsql_lists), ${cells}
from (
    select odsql_t.*, odsql_c as odsql_lists, ${rows} as odsql_rows
    from (${typed}) as odsql_t, (${lists}) as odsql_c
)
