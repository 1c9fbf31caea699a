-- One row is a result from outside a stage's scope, with what sets its own scope apart and with
-- today's verdicts on it.
select
    model_version,
    odsql_outdated is not null as is_outdated,
    ${settings} as settings,
    ${variant} as variant,
    ${verdicts}
from (${judged})
where rejected_by is null
order by evaluation_id
