-- One row is a criterion, with the range of its weight over which no row scores less than the
-- chosen one, while the other weights keep their proportions. With weight t, a row's score is
-- t * own + (1 - t) * rest, or for Chebyshev the greater of the two, so each rival sets one bound.
with contenders as (
    select row_id, criteria, row_number() over (order by score, place) = 1 as chosen
    from decision_kept
    where score is not null
),
terms as (
    from (${terms}) where term is not null
),
shared as (
    -- Where one criterion has all the weight, the others would share what it gives up equally.
    select own.row_id, own.place, own.criterion, own.weight, own.term as own, other.term,
        if(own.weight = 1, 1, other.weight) as share
    from terms as own
    join terms as other on own.row_id = other.row_id and own.place <> other.place
),
parts as (
    select row_id, place, criterion, weight, own, chosen,
        round(if($rule = 'sum', fsum(share * term), max(share * term)) / fsum(share), 12) as rest
    from shared join contenders using (row_id)
    group by row_id, place, criterion, weight, own, chosen
),
crossings as (
    select
        best.place,
        best.criterion,
        best.weight,
        rival.own < best.own as wins_above,
        rival.rest < best.rest as wins_below,
        case
            when $rule = 'sum'
                then (best.rest - rival.rest) / (best.rest - rival.rest + rival.own - best.own)
            when wins_above then rival.rest / (rival.rest + best.own)
            else best.rest / (best.rest + rival.own)
        end as crossing
    from parts as best join parts as rival using (place)
    where best.chosen
)
select
    criterion,
    weight,
    least(weight, coalesce(max(crossing) filter (wins_below and not wins_above), 0)) + 0 as lowest,
    greatest(weight, coalesce(min(crossing) filter (wins_above and not wins_below), 1)) as highest
from crossings
group by place, criterion, weight
order by place
