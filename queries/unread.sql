-- One row is an evaluation whose program ended well, but whose outputs could not be read.
select evaluation_id
from _odsql.evaluations
where not retracted and status = 'failed' and folder is not null
    and regexp_matches(error, '^(no output|missing output|output)', 'i')
