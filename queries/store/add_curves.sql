-- Adds the curves with the digests `$1` at the revisions `$2`. Each is a column of `odsql_points`.
-- An aggregate without groups keeps the order of the points. DuckDB reads NumPy's NaN as null.
insert into memory._odsql.curves
select name, value, list_extract($2, list_position($1, name))
from (unpivot (select list(coalesce(columns(*), 'nan')) from odsql_points) on columns(*));
