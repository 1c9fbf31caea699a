-- One row is a row of `source` that no other of its group dominates.
create or replace macro pareto_by(source, grp, {objectives}) as table (
with ${front}
select * exclude (odsql_row, odsql_group, {{odsql_#|, }}) from odsql_front order by odsql_row
);
