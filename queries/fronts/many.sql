-- From `points` to `front`, for four objectives or more. One row of `front` is a row of `points`
-- that no other of its group dominates. Two filters come first, and then a search of a k-d tree.
-- All three go by ranks, so the scale of an objective makes no difference to the time.

-- The first filter drops rows dominated by the 32 sampled rows that likely dominate the most.
sample as (
    select grp, ${objectives}, ${share_dominated} as promise
    from points
    where hash(${objectives}) & 63 = 0
),
pivots as (
    from sample qualify row_number() over (partition by grp order by promise desc) <= 32
),
candidates as (
    select distinct grp, ${objectives}
    from points as b
    anti join pivots as a on a.grp is not distinct from b.grp and a.f1 < b.f1 and ${no_worse}
),

-- From here on, a dominates b when none of its ranks is greater and their total is less.
ranked as materialized (
    select
        *,
        row_number() over () as i,
        dense_rank() over (order by grp) as group_number,
        (count(*) over (partition by grp) / 2) ** 0.25 as fineness,
        ${ranking}
    from candidates
),
-- The second drops rows dominated by the 16 best in their direction from the ideal point.
directions as materialized (
    select i, group_number, ${ranks}, ${sum_of_ranks} as total, hash(${direction}) as cone
    from ranked
),
best_in_cone as (
    from directions qualify row_number() over (partition by group_number, cone order by total) <= 16
),
contenders as (
    select i, group_number, total, ${ranks}
    from directions as b
    anti join best_in_cone as a
        on a.group_number = b.group_number and a.cone = b.cone and ${a_dominates_b}
),

-- The tree has a root for each group and about 12 rows a leaf. Each level cuts one objective.
-- A node's number is its parent's, followed by one digit in base 32.
cut_0 as (
    select
        *,
        group_number as node,
        count(*) over (partition by group_number) / 12 as leaves,
        least(ceil(leaves ** (1 / ${depth}) - 0.2), 32)::int as fan
    from contenders
),
${cuts},
tree as materialized (
    from cut_${depth}
),
-- A corner holds the least ranks of a node's rows.
leaf_corners as materialized (
    select node, ${least_ranks}, min(total) as total from tree group by node
),
-- Each row goes down into the nodes whose corner dominates it.
descent_0 as (
    select * replace (group_number as node) from tree
),
${descents},
dominated as (
    select distinct i
    from descent_${depth} as b semi join tree as a on a.node = b.node and ${a_dominates_b}
),
best as (
    from ranked semi join (from tree anti join dominated using (i)) using (i)
),
front as (
    from points as b semi join best as a on a.grp is not distinct from b.grp and ${same_vector}
)
