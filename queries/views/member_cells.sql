-- One row is a row of the typed query, with a list of cells for each column of an array's catalogue.
select * exclude (odsql_rows, odsql_c), ${cells}
from (select t.*, c as odsql_c, ${rows} as odsql_rows from (${typed}) as t, (${lists}) as c)
