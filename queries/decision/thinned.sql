-- One row is kept by the threshold filter, with the rows that it stands for.
with pool as (${pool}),
stand_ins as (
    from pareto_stand_ins('pool', group_id, row_id, [${thresholds}], ${axes})
),
labelled as (
    select stand_ins.*, candidates.${label} as label
    from stand_ins join (${numbered}) as candidates on candidates.${row_id} = stand_ins.id
)
select
    kept_id as row_id,
    1 as rank,
    coalesce(list(label order by id) filter (id <> kept_id), []) as stands_for
from labelled
group by kept_id
