-- Counts the pieces in which the study file holds its evaluations.
select count(distinct row_group_id) from pragma_storage_info('study._odsql.evaluations');
