-- From `front` to `stand_ins`: the threshold filter. Each row is of the front, with its
-- `place` in lexicographic order and the place of the first kept row near it, or else its own.
thresholds as (
    select
        if(
            list_min(given) < 0 or isnan(list_max(given)),
            error('The thresholds are ' || given::varchar || '. Each must be 0 or more, or null.'),
            given
        ) as gaps,
        -- 0.3 - 0.1 is a little under 0.2 in floating point, yet it reaches a threshold of 0.2.
        1 - 1e-9 as slack
    from (select thresholds::double[] as given from odsql_options)
),
-- Rows can stand for each other only within a part: one group, and equal in every objective that
-- has no threshold. The record breaks ties, so that the order of the rows plays no part.
front_rows as materialized (
    select
        * exclude (gaps, slack),
        row_number() over (order by ${objectives}, record) as place,
        dense_rank() over (order by grp, ${without_threshold}) as part
    from front, thresholds
),
-- Whether a row is kept depends on the rows kept before it, so they go one by one, 64 to a batch.
-- Integers are widened, so that their differences are exact and cannot overflow. An entry is a
-- list of one, because `list_reduce` needs its items to have the type of its result.
entries as (
    select
        part,
        (row_number() over (partition by part order by place) - 1) // 64 as batch,
        [struct_pack(place, stand_in := place, ${widened})] as entry
    from front_rows
),
batches as materialized (
    select part, batch, list(entry order by entry[1].place) as queue from entries group by all
),
-- `seen` holds a batch, after the earlier kept rows that are still within reach in f1.
walk as (
    select part, -1 as batch, 0::bigint as first_place, queue[1][:0] as seen
    from batches
    where batch = 0
    union all
    select
        next.part,
        next.batch,
        queue[1][1].place,
        list_reduce(
            list_prepend(
                list_filter(seen, lambda a:
                    a.stand_in = a.place and (queue[1][1].f1 - a.f1)::double < limit1
                ),
                queue
            ),
            lambda earlier, b: list_append(earlier, struct_update(b[1], stand_in := coalesce(
                [a.place for a in earlier if a.stand_in = a.place and ${near}][1], b[1].place
            )))
        )
    from walk
    join batches as next on next.part = walk.part and next.batch = walk.batch + 1
    cross join (select ${limits} from thresholds)
),
verdicts as (
    select entry.place, entry.stand_in
    from (select first_place, unnest(seen) as entry from walk)
    where entry.place >= first_place
),
stand_ins as (
    select record, place, stand_in from front_rows join verdicts using (place)
)
