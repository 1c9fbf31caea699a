-- One row is a finished draw that the models learn from. Each variant gives `$each` of them in a
-- scenario, or more until there are `$least`, and there are at most `$most`.
with odsql_ranked as (
    select
        *,
        row_number() over (
            partition by variant_id, odsql_number order by hash(evaluation_id, odsql_draw)
        ) as odsql_turn
    from (${cases})
    where rejected_by is null and status <> 'pending'
)

select ${variant}, odsql_number, ${parameters}, status = 'ok' and not odsql_unusable, ${columns}
from odsql_ranked
qualify odsql_turn <= $each or row_number() over (order by odsql_turn, hash(variant_id)) <= $least
order by odsql_turn, hash(variant_id), odsql_number
limit $most
