"""SQL for the statistics of a design's draws in one scenario, and for how sure they are."""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

from odsql.problem.column import Column
from odsql.sql import literal, query
from odsql.store.reduction import OK, Reduction, memberwise

_TABLED = 30
"""Up to so many degrees of freedom Student's t is listed. Beyond them a series is as exact."""


class Estimate(NamedTuple):
    """SQL for a statistic, and for the ends of its 90% interval."""

    value: str
    low: str
    high: str


def estimate(reduction: Reduction, column: Column, statistic: str | float) -> Estimate:
    """Return the 'mean', 'sd', 'worst' or a quantile of a column of numbers."""
    n, deviation = reduction.total("count(*)", OK), reduction.deviation(column, OK)
    t, ordered = _student(n, 0.95), f"list_sort({reduction.values(column, OK)})"
    if statistic == "worst":  # No number of draws bounds the worst that can happen.
        worst = reduction.worst(column, OK)
        ends = [f"{worst}::double", "null::double"]
        return Estimate(worst, *(ends if column.worst == "max" else ends[::-1]))
    if statistic == "mean":
        mean, error = reduction.mean(column, OK), f"{t} * {deviation} / sqrt({n})"
        return Estimate(mean, f"({mean} - {error})", f"({mean} + {error})")
    if statistic == "sd":  # Heavy tails widen the interval, as in Bonett's.
        centre = reduction.total(f"avg({column.sql}::double)", OK)
        fourth = f"list_avg(list_transform({ordered}, lambda odsql_m: pow(odsql_m - {centre}, 4)))"
        kurtosis = (
            f"case when {deviation} > 0 then greatest({fourth} / pow({deviation}, 4), 3) else 3 end"
        )
        factor = f"exp({t} * sqrt(({kurtosis} - ({n} - 3) / {n}) / (4 * ({n} - 1))))"
        return Estimate(deviation, f"({deviation} / {factor})", f"({deviation} * {factor})")
    # Ranks bound a quantile whatever the distribution, but reach no further than the draws. So the
    # interval is the wider of theirs and that of a normal distribution.
    share = float(statistic)
    quantile = f"list_aggregate({ordered}, 'quantile_cont', {share}e0)"
    has_nan = reduction.total(f"bool_or(isnan({column.sql}::double))", OK)  # It would sort last.
    value = reduction.if_known(column, OK, f"case when not {has_nan} then {quantile} end")
    spread = (1 + NormalDist().inv_cdf(share) ** 2 / 2) ** 0.5
    error = f"{t} * {literal(spread)} * {deviation} / sqrt({n})"
    ranks = f"{literal(NormalDist().inv_cdf(0.95) * (share * (1 - share)) ** 0.5)} * sqrt({n})"
    below = f"{ordered}[greatest(round({share}e0 * {n} - {ranks} + 0.5), 1)::bigint]"
    above = f"{ordered}[least(round({share}e0 * {n} + {ranks} + 0.5), {n})::bigint]"
    ends = [f"least({value} - {error}, {below})", f"greatest({value} + {error}, {above})"]
    return Estimate(value, *(f"case when {error} is null then null else {end} end" for end in ends))


def confident_mean(reduction: Reduction, column: Column) -> str:
    """Return SQL for the mean's upper 90% bound, member by member."""
    factor = confidence_factor(reduction.total("count(*)", OK))
    return memberwise(
        column,
        lambda mean, deviation: f"{mean} + {factor} * coalesce({deviation}, 0)",
        reduction.mean(column, OK),
        reduction.deviation(column, OK),
    )


def confidence_factor(n: str) -> str:
    """Return SQL for how many deviations the 90% bound lies from the mean of `n` values."""
    return f"coalesce({_student(n, 0.9)} / sqrt({n}), 0)"


def chance_low(failed: str, n: str) -> str:
    z = literal(NormalDist().inv_cdf(0.9))
    return query("views/chance_low", failed=f"({failed})::double", n=f"{n}::double", z=z)


def _student(n: str, share: float) -> str:
    """Return SQL for a quantile of Student's t for the mean of `n` values. It is NULL for one."""
    z = NormalDist().inv_cdf(share)
    first, second = (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96
    series = f"{literal(z)} + {literal(first)} / ({n} - 1) + {literal(second)} / pow({n} - 1, 2)"
    return f"(case when {n} > 1 then coalesce({_student_table(share)}[{n} - 1], {series}) end)"


@cache
def _student_table(share: float) -> str:
    from scipy.special import stdtrit

    return f"[{', '.join(f'{stdtrit(k, share):.7f}e0' for k in range(1, _TABLED + 1))}]"
