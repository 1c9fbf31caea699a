-- Format 2 has the tables of format 1, but an earlier release would misread what they hold. A
-- design, its inputs and its outputs may have lists, and null for an inactive variable. The stored
-- problem keeps each catalogue once, and the journal's lines are sealed. What format 1 wrote is
-- still read as it is, so no row changes.
comment on table _odsql.facts is 'One row is a small JSON value, such as the problem or a pick.';
