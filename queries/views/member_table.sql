-- The one row is a table of members, with a list for each column.
select from_json(value, ${shape}).tables.${table}.columns as odsql_table
from _odsql.facts
where key = 'problem'
