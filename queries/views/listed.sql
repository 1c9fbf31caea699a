/* Whether a row of the outer query has one of the combinations that a table lists. */
exists (select 1 from (select ${cells}) where ${tests})
