-- What became of an evaluation, as a code. This is an expression over a row of a scope.
case
    when rejected_by is not null then 'rejected'
    when status = 'pending' then 'pending'
    when status <> 'ok' then 'failed'
    when violated is not null then 'violates'
    when odsql_unusable then 'unusable'
    when odsql_missing > 0 then 'incomplete'
    when ${on_front} then 'front'
    else 'feasible'
end
