-- One level of the tree in `many.sql`. One row is a contender, with its node at this level.
-- Rows that tie, as all do in an objective that was left out, are cut by the first objective.
cut_${level} as (
    select * replace (
        node * 32 + ntile(fan) over (partition by node order by r${level}, r1) - 1 as node
    )
    from cut_${above}
)
