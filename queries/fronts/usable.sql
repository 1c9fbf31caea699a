-- Whether objective number n of a row is finite. Anything but a number or a boolean is an error.
if(
    regexp_full_match(typeof(f${n}), '\w*INT(EGER)?|FLOAT|DOUBLE|DECIMAL.*\)|BOOLEAN|"NULL"'),
    isfinite(try_cast(f${n} as double)),
    error('Objective ${n} is ' || typeof(f${n}) || ', not a number. '
        || 'Name a column without single quotes, cast text with ::double, or use epoch() on a date.'
    )
)
