-- The share of its limit that a member of a constraint uses: a / b for a <= b, or b / a where both
-- are negative. The margin is a - b. Where the sides give no share, the member uses nothing if it
-- holds, and everything if it fails.
case
    when ${margin} is null then 'inf'::double
    when ${limit} > 0 and isfinite(${limit}) then greatest((${margin} + ${limit}) / ${limit}, 0)
    when ${margin} + ${limit} < 0 then ${limit} / (${margin} + ${limit}) + 0
    when ${margin} > 0 then 'inf'::double
    else 0
end
