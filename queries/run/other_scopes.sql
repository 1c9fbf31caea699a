-- One row is a result from outside a stage's scope, with what sets its own scope apart and with
-- today's verdicts on it.
select
    model_version,
    odsql_outdated is not null as is_outdated,
    rejected_by is not null as is_outside,
    ${settings} as settings,
    ${variant} as variant,
    ${verdicts}
from (${judged})
where coalesce(rejected_by, 'domain') = 'domain'
order by evaluation_id
