-- One row is a point drawn evenly from a grid. Hashes stand in for random numbers.
select
    range as odsql_row,
    list_transform(
        ${sizes}, lambda size, axis: (hash(range * ${axes} + axis) % size)::bigint
    ) as odsql_point
from range(${points})
