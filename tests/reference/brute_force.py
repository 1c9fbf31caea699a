"""What the manual says of designs, worked out by brute force. Nothing here imports odsql.

`results` maps what the evaluator received, a variant and a wind, to the outputs that it gave.
They are None where it failed.
"""

from dataclasses import dataclass
from statistics import fmean

from .formulas import by_member, computed, members, names_in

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
        self.rows, self.lacking, self.failed = {}, [], False
        for scenario, parameters in sketch.cases().items():
            key = (variant, parameters["wind"])
            if key not in results:
                self.lacking.append(scenario)
            elif results[key] is None:
                self.failed = True
            else:
                self.rows[scenario] = sketch.row(variant, parameters, results[key])
        self.is_met = bool(self.rows) or self.failed
        self.is_whole = not self.lacking and not self.failed
        self.rejected_by = self._rejections()
        self.values = {name: self._value(name) for name in sketch.columns()} if self.rows else {}
        self.violated = [
            name
            for name, limit in sketch.limits.items()
            if self.rows and needs_outputs(sketch, limit.test) and not self._keeps(limit)
        ]
        self.is_feasible = self.is_whole and not self.rejected_by and not self.violated

    def __repr__(self):
        return f"Design({self.variant}, {self.values})"

    def holds(self, test):
        """Whether every member passes a test in every scenario."""
        return all(all(members(computed(test, row))) for row in self.rows.values())

    def is_spoilt(self):
        """Whether an objective has no value in a scenario that counts for it."""
        return any(
            row[name] is None
            for name, objective in self.sketch.objectives.items()
            for scenario, row in self.rows.items()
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

    def _keeps(self, limit):
        sign, left, right = limit.test
        return all(
            all(members(computed((sign, "left", "right"), {"left": left, "right": right})))
            for left, right in self._sides(limit, left, right).values()
        )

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
            and not all(all(members(computed(limit.test, row))) for row in rows)
        ]
        return failed + ([] if sketch.is_stocked(self.variant) else ["stocked"])


def greatest(uses):
    """The uses that tie for the greatest share of a limit."""
    share = max(use.share for use in uses)
    return [use for use in uses if use.share > share - TIE]


def taken(reduce, values):
    """Reduce the scenarios' values member by member. One that is missing makes the result so."""
    return by_member(lambda *each: reduce(each), *values)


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
    variants = dict.fromkeys(variant for variant, _ in results)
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
    """What became of a design. A mean breaks no limit until it has all its scenarios."""
    limits = design.sketch.limits
    reasons = {
        "rejected": design.rejected_by,
        "failed": design.failed,
        "violates": any(limits[n].over != "mean" or design.is_whole for n in design.violated),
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
        blank = {(design.variant, each["wind"]): {} for each in sketch.cases().values()}
        return Design(sketch, design.variant, blank).values[name]
    sign, over = sketch.objectives[name]
    is_bounded = over in design.rows or (over == "worst" and design.rows)
    return design.values[name] if is_bounded else -sign * float("inf")


def _beats(point, hope):
    return point != hope and all(a <= b for a, b in zip(point, hope, strict=True))
