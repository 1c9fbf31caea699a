-- The header comes as a prefix, since DuckDB would not quote a name such as 10 or NA.
copy (select ${cells} from odsql_export) to ${file} (
    format csv, delimiter ${delimiter}, header false, prefix ${header}, suffix e'\n'${force_quote}
)
