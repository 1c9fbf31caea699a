-- The lower 90% bound of the chance to pass, after `failed` of `n` draws did not. This is Clopper and
-- Pearson's bound: exact without failures, and otherwise by Pratt's approximation, to within 0.001.
case
    when ${failed} = ${n} then 0
    when ${failed} = 0 then pow(0.1, 1 / ${n})
    else 1 - 1 / (1 + pow((${failed} + 1) / (${n} - ${failed}), 2) * pow(
        (
            81 * (${failed} + 1) * (${n} - ${failed}) - 9 * ${n} - 8
            - 3 * ${z} * sqrt(
                9 * (${failed} + 1) * (${n} - ${failed}) * (9 * ${n} + 5 - ${z} * ${z}) + ${n} + 1
            )
        ) / (81 * pow(${failed} + 1, 2) - 9 * (${failed} + 1) * (2 + ${z} * ${z}) + 1),
        3
    ))
end
