-- The one row is a variable's catalogue, with a list for each column.
select ${lists}
from (select from_json(value, ${shape}) as odsql_problem from _odsql.facts where key = 'problem')
