-- Format 3 adds a table, and an earlier release would misread what the others hold. The
-- problem may have keys that it lacks, and a stage's pick is a list of who picked what, when and
-- why. What earlier formats wrote is still read as it is, so no row changes.
comment on table _odsql.facts is 'One row is a small JSON value, such as the problem or the picks.';

-- One row is a long curve, to which the outputs of evaluations refer by its digest.
create table _odsql.curves (
    digest varchar not null,
    points double[] not null using compression uncompressed,    -- which saves twice as fast
    revision bigint not null
);
