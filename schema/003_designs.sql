-- Format 3 has the tables of format 2, but an earlier release would misread what they hold. The
-- problem may have keys that it lacks, and a stage's pick is a list of who picked what, when and
-- why. What earlier formats wrote is still read as it is, so no row changes.
comment on table _odsql.facts is 'One row is a small JSON value, such as the problem or the picks.';
