-- How much an evaluation says against its design. This is an expression over a case.
case
    when status in ('failed', 'timeout') then 5
    when violated is not null then 4
    when odsql_unusable then 3
    when status = 'pending' then 2
    when status = 'ok' then 1
    else 0
end
