-- One step of the binary search in `three.sql`. One row is a point, within `step` cells of its own.
within_${step} as (
    select * replace (
        x + if(xs[x + ${step}] <= f1, ${step}, 0) as x,
        y + if(ys[y + ${step}] <= f2, ${step}, 0) as y
    )
    from within_${before}
)
