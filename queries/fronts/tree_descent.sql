-- One level of the search in `many.sql`. One row is a contender and a node that may dominate it.
corners_${level} as (
    select node >> 5 * (${depth} - ${level}) as node, ${least_ranks}, min(total) as total
    from leaf_corners
    group by 1
),
-- `offset 0` keeps the optimiser from reordering the joins.
descent_${level} as (
    select b.* replace (a.node as node)
    from descent_${above} as b
    join corners_${level} as a on a.node >> 5 = b.node and ${a_dominates_b}
    offset 0
)
