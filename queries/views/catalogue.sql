-- The one row is a variable's catalogue, with a list for each column.
select ${lists}
from (
    select
        problem.catalogues.${table}.columns as odsql_table,
        problem.variables.${variable}.catalogue.rows as odsql_rows
    from (select from_json(value, ${shape}) as problem from _odsql.facts where key = 'problem')
)
