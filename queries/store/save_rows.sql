-- Copies the rows of one table that changed since a revision, from memory to the study file.
delete from study._odsql.${table}
where (${key}) in (select (${key}) from memory._odsql.${table} where revision > ${since});

insert into study._odsql.${table}
from memory._odsql.${table} where revision > ${since};
