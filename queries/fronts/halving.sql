-- One step of the search in `grid_filter.sql`. One row is a point, within `step` cells of its own.
within_${step} as (
    select * replace (
        if(x_scale > 0, x, x + if(xs[x + ${step}] <= f1, ${step}, 0)) as x,
        if(y_scale > 0, y, y + if(ys[y + ${step}] <= f2, ${step}, 0)) as y
    )
    from within_${before}
)
