-- From `odsql_source` to `ranked_rows`. One row is a usable row in the first `layers` fronts of
-- its group, with its `rank`. Each round peels the front off the vectors that are left.
usable as materialized (
    from odsql_source where ${usable}
),
wanted as (
    select if(
        layers < 1 or layers % 1 != 0,
        error('The number of ranks must be a whole number from 1, or null for all.'),
        layers
    ) as layers
    from (select layers::double as layers from odsql_options)
),
peeling as (
    select distinct grp, ${objectives}, 0 as rank, false as peeled from usable
    union all (
        with points as materialized (
            select grp, ${objectives}, rank
            from peeling
            where not peeled and rank < (from wanted) is not false
        ),
        ${front}
        select b.* replace (b.rank + 1 as rank), a.rank is not null
        from points as b
        left join front as a on a.grp is not distinct from b.grp and ${same_vector}
    )
),
ranked_rows as (
    select record, rank
    from usable as b
    join peeling as a on peeled and a.grp is not distinct from b.grp and ${same_vector}
)
