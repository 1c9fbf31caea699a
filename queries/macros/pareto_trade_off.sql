-- One row is a row of `source` that no other dominates, nor beside which it pays more than `rate`
-- of the first objective for a unit of the second.
create or replace macro pareto_trade_off(source, rate, ${parameters}) as table (
    with odsql_source(record, grp, ${objectives}) as (
        select struct_pack(*columns(*)), true, ${arguments} from query_table(source)
    ),
    odsql_options(rate) as (select rate)
    from query($steps$
        with limited as (
            -- The rate is raised a little, so that a row which pays exactly the rate stays.
            select if(
                rate > 0 and isfinite(rate),
                rate * (1 + 1e-9),
                error('The rate of a trade-off must be a finite number above 0.')
            ) as rate
            from (select rate::double as rate from odsql_options)
        ),
        points as materialized (
            select * replace (f1::double + rate * f2::double as f2), f2 as gained
            from (from odsql_source where ${usable}), limited
        ),
        ${front}
        -- Rounding can make the sums of two rows equal, although one is better.
        select unnest(record) from front qualify gained = min(gained) over (partition by ${objectives})
    $steps$ || left(source, 0))
);
