"""The statistics of the draws of one design in one scenario, as the textbooks give them."""

import math
import statistics

from scipy import stats

from .formulas import by_member, computed, members


def taken(reduce, values):
    """Reduce some values member by member. One that is missing makes the result so."""
    return by_member(lambda *each: reduce(each), *values)


def quantile(values, share):
    """Interpolate between the two values on either side."""
    ordered, place = sorted(values), share * (len(values) - 1)
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    return below + (above - below) * (place % 1)


def statistic_of(values, statistic, sign):
    if statistic == "sd":
        return statistics.stdev(values) if len(values) > 1 else None
    if statistic == "worst":
        return sign * max(sign * value for value in values)
    return statistics.fmean(values) if statistic == "mean" else quantile(values, statistic)


def bound_of_mean(values, confidence):
    """Student's upper bound of the mean, or for a confidence below a half the lower."""
    error = statistics.stdev(values) / math.sqrt(len(values))
    return statistics.fmean(values) + stats.t.ppf(confidence, len(values) - 1) * error


def lowest_chance(passed, drawn):
    """The lower 90% bound of Clopper and Pearson."""
    return stats.beta.ppf(0.1, passed, drawn - passed + 1) if passed else 0


def passes(test, row):
    return all(members(computed(test, row)))


class Draws:
    """`rows` are the draws that gave a result, and `failures` counts the others."""

    def __init__(self, rows, failures, needed):
        self.rows, self.failures, self.needed = rows, failures, needed
        self.count = len(rows) + failures

    def values(self, formula):
        return [computed(formula, row) for row in self.rows]

    def passed(self, test):
        return sum(passes(test, row) for row in self.rows)

    def break_(self, test, rule):
        """Whether the draws so far break a limit, whose rule is 'every', 'mean' or a chance."""
        if rule == "every":
            return self.passed(test) < len(self.rows)
        if rule != "mean":
            allowed = math.floor((1 - rule) * max(self.count, self.needed))
            return self.count - self.passed(test) > allowed
        sign, left, right = test
        margins = self.values(("-", left, right) if sign == "<=" else ("-", right, left))
        if self.count < self.needed or len(margins) < 2:
            return False
        bounds = taken(lambda each: bound_of_mean(each, 0.9), margins)
        return any(bound is None or bound > 0 for bound in members(bounds))
