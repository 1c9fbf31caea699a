-- One row is a reason why stored evaluations do not count for the present problem, with their
-- number and the first of them.
select
    count(*),
    case
        when model_version <> $version
            then format('the model''s version was "{}", and is "{}"', model_version, $version)
        else outdated
    end as why,
    min(evaluation_id)
from _odsql.evaluations
where not retracted and origin <> 'shared' and why is not null
group by why
order by why
