-- One row is a result that is about to be stored, at its place in a batch.
create temp table odsql_given (
    place bigint, design varchar, inputs varchar, stage integer,
    status varchar, outputs varchar, error varchar, seconds double
)
