-- One step of the binary search in `three.sql`. One row is a point, now within `step` cells of its own.
within_${step} as (
    select * replace (
        if(xs[x + ${step}] <= f1, x + ${step}, x) as x,
        if(ys[y + ${step}] <= f2, y + ${step}, y) as y
    )
    from within_${before}
)
