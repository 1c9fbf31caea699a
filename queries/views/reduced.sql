-- One row stands for a group of rows. It is the row that governs the group, with some columns
-- replaced by their values over the whole group.
with odsql_each as materialized (${rows}),

odsql_totals as (select ${keys}, ${totals} from odsql_each group by ${keys})

select odsql_each.* replace (${replaced}) ${added}
from odsql_each
join odsql_totals using (${keys})
where ${is_governing}
