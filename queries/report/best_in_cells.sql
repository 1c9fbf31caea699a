-- One row is a row that the grid of two variables needs, so that thinning changes no cell: for each
-- cell and fate, the best in each objective.
create or replace temp table report_best as
with levelled as materialized (select *, ${levels} from report_rows),
cells as (
    select min(id) as first, [${best}] as best
    from levelled
    group by grouping sets (${pairs})
)
select distinct unnest(list_append(best, first)) as id from cells
