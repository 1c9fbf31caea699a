-- One row is a row of the typed query, with the constraints' verdicts on it.
select
    * exclude (odsql_judged),
    case when (${in_domain}) is not true then 'domain' ${rejections} end as rejected_by,
    nullif(concat_ws(', ', ${violations}), '') as odsql_violated
from (select *, ${checks} from (${typed}))
