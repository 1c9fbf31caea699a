-- The highest number of a draw among the evaluations that count, or null if none counts.
select max(coalesce((inputs ->> '${draw}')::bigint, 1))
from _odsql.evaluations
where ${current} and model_version = $1;
