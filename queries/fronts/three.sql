-- From `points` to `front`, for three objectives. One row of `front` is a row of `points` that no
-- other of its group dominates. O(n log² n).
${grid_filter},

-- The exact answer is found in whole numbers: a dominates b when a.i < b.i, a.y <= b.y and
-- a.z <= b.z. Groups rise with i and fall with z, so no row dominates one of another group.
ranked as (
    select
        *,
        (rank() over (order by f2))::int as y,
        (rank() over (order by grp desc nulls first, f3))::int as z
    from candidates
),
-- Numbering comes last, so that the rows which later steps compare lie together in memory.
numbered as materialized (
    select *, (row_number() over (order by grp nulls last, f1, f2))::int as i from ranked
),

-- Each pair of these three numbers spans a face: a square grid with about 16 rows a cell.
-- One row of `faces` is a row in the cell (u, v) of one face, with its third number, w.
spacing as materialized (
    select ceil(4 * sqrt(count(*)))::int as width, ceil(sqrt(count(*)) / 4)::int + 1 as side
    from numbered
),
faces as materialized (
    select
        i, y, z, unnest([0, 1, 2]) as face,
        unnest([i, y, z]) // width as u, unnest([y, z, i]) // width as v, unnest([z, i, y]) as w
    from numbered, spacing
),
-- Empty cells are there too, so that no running minimum has a gap.
face_cells as (
    select face, u, v, min(w) as low
    from (
        select face, u, v, w from faces
        union all
        select face::int, u::int, unnest(range(side))::int, 2147483647
        from (select side, unnest(range(side)) as u from spacing), range(3) as each_face(face)
    )
    group by all
),
face_cells_below as (
    select face, u, v, min(low) over (partition by face, u order by v) as low from face_cells
),
face_cells_below_left as (
    select face, u, v, min(low) over (partition by face, v order by u) as low from face_cells_below
),
dominated_from_afar as materialized (
    select i
    from faces as b
    semi join face_cells_below_left as a
        on a.face = b.face and a.u + 1 = b.u and a.v + 1 = b.v and a.low <= b.w
),

-- A row that is left can be dominated only by a row with the same u or v in each of the three
-- faces. Such a row shares a whole cell with it in at least one face.
contenders as materialized (
    select i, y, z, (u << 15 | v)::bigint * 3 + face as cell
    from faces anti join dominated_from_afar using (i)
),
crowded as materialized (
    select cell from contenders group by cell having count(*) > 128
),
dominated_in_cell as (
    select i
    from contenders as b
    semi join (from contenders anti join crowded using (cell)) as a
        on a.cell = b.cell and a.i < b.i and a.y <= b.y and a.z <= b.z
),

-- Crowded cells, as on a front that is a curve, have too many pairs for that, and are swept.
crowd as materialized (
    select distinct i, y, z from contenders semi join crowded using (cell)
),
-- Pairs whose numbers differ only in their last 7 bits are compared directly.
dominated_nearby as (
    select i
    from crowd as b
    semi join crowd as a on a.i >> 7 = b.i >> 7 and a.y <= b.y and a.z <= b.z and a.i < b.i
),
-- Any other pair of numbers first differs in one base-4 digit, and meets in one block.
shifts as (
    select unnest(range(7, ceil(log2(count(*) + 1))::int, 2))::int as shift from numbered
),
digits as (
    select i, y, z, (i >> shift + 2) * 32 + shift as block, i >> shift & 3 as digit
    from crowd, shifts
),
-- Going up a block in y, keep the least z among the rows with a smaller digit.
dominated_in_block as (
    select i
    from digits
    window sweep as (partition by block order by y::bigint * 4 + digit rows unbounded preceding)
    qualify z >= case digit
        when 1 then min(if(digit < 1, z, 2147483647)) over sweep
        when 2 then min(if(digit < 2, z, 2147483647)) over sweep
        when 3 then min(if(digit < 3, z, 2147483647)) over sweep
    end
),

dominated as (
    from dominated_from_afar union all from dominated_in_cell
    union all from dominated_nearby union all from dominated_in_block
),
best as (
    from numbered anti join dominated using (i)
),
front as (
    from points as b semi join best as a on a.grp is not distinct from b.grp and ${same_vector}
)
