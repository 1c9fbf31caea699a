-- Replaces one table of the study file with its working copy.
delete from study._odsql.${table};

insert into study._odsql.${table} from memory._odsql.${table};
