-- Whether the mean of each member of a constraint is within its limit, allowing for rounding.
coalesce(list_bool_and(list_transform(
    list_zip(${margins}, ${limits}),
    lambda odsql_u: coalesce(odsql_u[1] ${within} 1e-12 * abs(coalesce(odsql_u[2], 0)), false)
)), false)
