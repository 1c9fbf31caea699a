"""What the manual says of designs, worked out by brute force. Nothing here imports odsql.

`results` maps the `Key` of each evaluation to its outputs, which are None where it failed.
"""

from dataclasses import dataclass
from functools import partial
from statistics import fmean

from .draws import Draws, passes, statistic_of, taken
from .formulas import by_member, computed, names_in
from .sketches import Key, Limit, Objective

TIE = 1e-9
WORST = {"max": max, "min": min, "abs": lambda values: max(values, key=abs)}


@dataclass(frozen=True)
class Use:
    """How much of a limit one member uses in one scenario."""

    share: float
    member: int | None
    scenario: str | None


class Design:
    """A variant, judged over all its evaluations."""

    def __init__(self, sketch, variant, results):
        self.sketch, self.variant = sketch, variant
        self.draws = {name: self._draws(each, results) for name, each in sketch.cases().items()}
        self.rows = {name: self._row(each) for name, each in self.draws.items() if each.rows}
        """The figures of each scenario that has a result."""
        self.lacking = [name for name, each in self.draws.items() if each.count < each.needed]
        self.failed = any(
            each.failures and not (each.rows and sketch.bears_failures())
            for each in self.draws.values()
        )
        """Even with a chance, a design has failed while no draw of some scenario has succeeded."""
        self.is_met = any(each.count for each in self.draws.values())
        self.is_whole = not self.lacking and not self.failed
        self.rejected_by = self._rejections()
        self.values = {name: self._value(name) for name in sketch.columns()} if self.rows else {}
        self.violated = [
            name
            for name, limit in sketch.limits.items()
            if needs_outputs(sketch, limit.test) and self._breaks(limit)
        ]
        self.is_feasible = self.is_whole and not self.rejected_by and not self.violated

    def __repr__(self):
        return f"Design({self.variant}, {self.values})"

    def holds(self, test):
        """Whether it passes a filter, which is judged as a constraint is."""
        return not self._breaks(Limit(test))

    def is_spoilt(self):
        """Whether an objective has no value in an evaluation that counts for it."""
        return any(
            None in draws.values(name)
            for name, objective in self.sketch.objectives.items()
            for scenario, draws in self.draws.items()
            if objective.over in ("worst", "mean", scenario)
        )

    def point(self, signs):
        """The design's values, turned so that less is better."""
        return tuple(sign * self.values[name] for name, sign in signs.items())

    def uses(self, limit):
        """The share of a limit that each member uses in each scenario."""
        sign, left, right = limit.test
        demand, capacity = (left, right) if sign == "<=" else (right, left)
        uses = []
        for scenario, sides in self._sides(limit, demand, capacity).items():
            shares = by_member(lambda demand, capacity: demand / capacity, *sides)
            numbered = enumerate(shares, 1) if isinstance(shares, list) else [(None, shares)]
            uses += [Use(share, member, scenario) for member, share in numbered]
        return uses

    def governing(self, limit):
        return greatest(self.uses(limit))

    def _sides(self, limit, *sides):
        each = {name: [computed(side, row) for side in sides] for name, row in self.rows.items()}
        if limit.over == "mean":
            return {None: [taken(fmean, side) for side in zip(*each.values(), strict=True)]}
        return each

    def _draws(self, parameters, results):
        sketch = self.sketch
        own = [
            outputs
            for key, outputs in results.items()
            if (key.variant, key.wind, key.spread)
            == (self.variant, parameters["wind"], sketch.spread)
        ]
        rows = [sketch.row(self.variant, parameters, outputs) for outputs in own if outputs]
        return Draws(rows, len(own) - len(rows), sketch.needed())

    def _row(self, draws):
        """Reduce one scenario's draws: an objective by its statistic, and the rest by the mean."""
        row = dict(draws.rows[0])
        for name in self.sketch.columns() if self.sketch.scatter else ():
            sign, _, statistic = self.sketch.objectives.get(name, Objective(1))
            reduce = partial(statistic_of, statistic=statistic, sign=sign)
            row[name] = taken(reduce, draws.values(name))
        return row

    def _breaks(self, limit):
        if limit.over != "mean":
            rule = self.sketch.rule_of(limit)
            return any(each.break_(limit.test, rule) for each in self.draws.values())
        if not self.is_whole:
            return False
        sign, left, right = limit.test
        left, right = self._sides(limit, left, right)[None]
        return not passes((sign, "left", "right"), {"left": left, "right": right})

    def _value(self, name):
        over = self.sketch.over(name)
        if over in self.sketch.cases():
            return self.rows[over][name] if over in self.rows else None
        reduce = fmean if over == "mean" else WORST[direction(self.sketch, name)]
        return taken(reduce, [row[name] for row in self.rows.values()])

    def _rejections(self):
        sketch = self.sketch
        if self.variant not in sketch.variants():
            return ["domain"]
        rows = [sketch.row(self.variant, each, {}) for each in sketch.cases().values()]
        failed = [
            name
            for name, limit in sketch.limits.items()
            if not needs_outputs(sketch, limit.test)
            and not all(passes(limit.test, row) for row in rows)
        ]
        return failed + ([] if sketch.is_stocked(self.variant) else ["stocked"])


def greatest(uses):
    """The uses that tie for the greatest share of a limit."""
    share = max(use.share for use in uses)
    return [use for use in uses if use.share > share - TIE]


def needs_outputs(sketch, formula):
    return any(
        name in sketch.outputs() or needs_outputs(sketch, sketch.formulas.get(name, 0))
        for name in names_in(formula)
    )


def direction(sketch, name):
    """Which value is the worst: by `over`, the objective, the constraints, or else the largest."""
    if sketch.over(name) in ("min", "max"):
        return sketch.over(name)
    if name in sketch.objectives:
        return "min" if sketch.objectives[name].sign < 0 else "max"
    for limit in sketch.limits.values():
        sign, left, right = limit.test
        lesser, greater = (left, right) if sign == "<=" else (right, left)
        if lesser == ("abs", name):
            return "abs"
        if name in names_in(greater):
            return "min"
    return "max"


def as_stored(outputs):
    """A list of the wrong length fails its evaluation."""
    return None if outputs and "use" in outputs and len(outputs["use"]) != 2 else outputs


def designs(sketch, results):
    """Every variant that has a result in one of the scenarios."""
    variants = dict.fromkeys(key.variant for key in results)
    return [each for variant in variants if (each := Design(sketch, variant, results)).is_met]


def contenders(all_designs, test=None):
    """The designs that may stand on a front."""
    usable = [each for each in all_designs if each.is_feasible and not each.is_spoilt()]
    return [each for each in usable if test is None or each.holds(test)]


def dominates(one, other, signs):
    ours, theirs = one.point(signs), other.point(signs)
    return ours != theirs and all(a <= b for a, b in zip(ours, theirs, strict=True))


def nondominated(among, signs):
    return [one for one in among if not any(dominates(other, one, signs) for other in among)]


def fate(design, front):
    """What became of a design."""
    reasons = {
        "rejected": design.rejected_by,
        "failed": design.failed,
        "violates": design.violated,
        "unusable": design.is_spoilt(),
        "incomplete": design.lacking,
        "front": design.variant in [each.variant for each in front],
        "dominated": True,
    }
    return next(word for word, is_so in reasons.items() if is_so)


def layers(among, signs, count):
    """The front and the layers behind it."""
    found = []
    for _ in range(count):
        found.append(nondominated(among, signs))
        among = [each for each in among if each not in found[-1]]
    return found


def scores(front, weights, signs, rule="sum"):
    """Each design's score, with each column scaled from its best on the front to its worst."""
    total = sum(weights.values())
    terms = {design: [] for design in front}
    for name, weight in weights.items():
        values = {design: design.values[name] for design in front}
        known = [signs.get(name, 1) * value for value in values.values() if value is not None]
        for design, value in values.items():
            if value is None:
                terms[design].append(None)
                continue
            span = max(known) - min(known)
            scaled = (signs.get(name, 1) * value - min(known)) / span if span else 0
            terms[design].append(weight / total * scaled)
    combine = {"sum": sum, "chebyshev": max}[rule]
    return {design: None if None in each else combine(each) for design, each in terms.items()}


def best_scored(scored):
    """The designs that tie for the least score. One without a score is never among them."""
    known = {design: score for design, score in scored.items() if score is not None}
    return [design for design, score in known.items() if score < min(known.values()) + TIE]


def can_be_scored(front, weights):
    """Whether each weighted column has a value somewhere on the front, unless that is empty."""
    return all(any(d.values[name] is not None for d in front) for name in weights) or not front


def hypervolume(among, front, signs):
    """The volume that some designs dominate, scaled by the front's ideal and nadir."""
    columns = list(zip(*(design.point(signs) for design in front), strict=True))
    points = [
        [
            (value - min(column)) / ((max(column) - min(column)) or 1)
            for value, column in zip(design.point(signs), columns, strict=True)
        ]
        for design in among
    ]
    return _volume([point for point in points if max(point) < 1.1])


def _volume(points):
    if not points or not points[0]:
        return float(bool(points))
    cuts = sorted({point[0] for point in points})
    return sum(
        (end - start) * _volume([point[1:] for point in points if point[0] <= start])
        for start, end in zip(cuts, [*cuts[1:], 1.1], strict=True)
    )


def is_front_proven(sketch, results):
    """Whether no result that is still lacking could change the front.

    A variant that lacks a scenario is settled only if it is rejected, has failed, has broken a
    limit that holds in every scenario, or is dominated even at its best.
    """
    front = nondominated(contenders(designs(sketch, results)), sketch.signs())
    for variant in sketch.variants():
        design = Design(sketch, variant, results)
        if fate(design, front) == "incomplete" and not is_out_of_reach(design, front):
            return False
    return True


def is_out_of_reach(design, front):
    """Whether a design stays off the front, whatever the scenarios that it lacks would give."""
    signs = design.sketch.signs()
    hope = tuple(sign * _best_possible(design, name) for name, sign in signs.items())
    return any(_beats(each.point(signs), hope) for each in front)


def _best_possible(design, name):
    sketch = design.sketch
    if not needs_outputs(sketch, name):
        keys = (
            Key(design.variant, each["wind"], sketch.spread) for each in sketch.cases().values()
        )
        blank = {key: {"cost": None} for key in keys}
        return Design(sketch, design.variant, blank).values[name]
    sign, over, statistic = sketch.objectives[name]
    is_bounded = over in design.rows or (over == "worst" and design.rows)
    is_bounded = is_bounded and (statistic == "worst" or not sketch.scatter)
    return design.values[name] if is_bounded else -sign * float("inf")


def _beats(point, hope):
    return point != hope and all(a <= b for a, b in zip(point, hope, strict=True))
