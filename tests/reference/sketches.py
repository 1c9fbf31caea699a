"""Small random problems of a mast, with their models, and the edits that a user might make.

The reference calls each quantity by its role, such as `sway`. odsql gets an awkward name for it.
"""

import itertools
import math
import random
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .formulas import by_member, computed, quoted, written

ROLES = (
    *("size", "metal", "post", "brace", "wind", "price", "capacity", "gust"),
    *("cost", "sway", "pitch", "tilt", "spare", "use", "mass", "reserve", "bill", "room", "peak"),
)
AWKWARD_NAMES = (
    *"abcdefgijkmnprstvwxy",
    *("order", "group", "select", "from", "end", "value", "key", "row", "list", "count", "range"),
    *(
        "e1",
        "f1",
        "f2",
        "r1",
        "grp",
        "total",
        "design",
        "designs",
        "front",
        "evaluations",
        "inputs",
    ),
    *("outputs", "member", "share", "worst", "margin", "name", "id", "scenario", "draw", "Mixed"),
    *("two words", "größe", "it's", 'six"', "a-b", "50%", "$1", "{x}", "<b>", "2nd"),
)
METALS = ("steel", "al'u")
TUBES = {"48x3": 1, "007": 3}
WINDS = (1, 2, 3)
DRAWS = 3
ON_OUTPUTS = ("steady", "tuned", "upright", "holds")


class Variant(NamedTuple):
    """A variable that the problem lacks, or that is inactive, is None."""

    size: int
    metal: str
    post: tuple | None
    brace: int | None


class Key(NamedTuple):
    """What tells one evaluation from the others."""

    variant: Variant
    wind: int
    spread: int | None = None
    """The tolerance from which the draw came."""
    draw: float | None = None
    """The seed of a noisy model, or the value that was drawn for the uncertain parameter."""


class Objective(NamedTuple):
    sign: int
    over: str = "worst"
    statistic: str | float = "mean"


class Limit(NamedTuple):
    test: tuple
    over: str = "worst"
    rule: str | float | None = None
    """A chance, or 'mean' for that statistic."""


@dataclass(frozen=True)
class Sketch:
    """A problem, as the reference knows it."""

    seed: int
    names: dict
    sizes: tuple
    has_posts: bool
    has_brace: bool
    trouble: float
    """The share of evaluations that fail, or give a missing value or a list of the wrong length."""
    scatter: str | None
    """'noise', 'tolerance' or None."""
    spread: int | None = None
    scenarios: dict = field(default_factory=dict)
    objectives: dict = field(default_factory=dict)
    limits: dict = field(default_factory=dict)
    stock: tuple = ()
    weights: dict = field(default_factory=dict)
    spare_over: str = "worst"

    @property
    def formulas(self):
        mass = ("+", "size", ("sum", "post.area")) if self.has_posts else ("*", "size", 2)
        return {
            "mass": ("+", mass, ("coalesce", "brace", 0)) if self.has_brace else mass,
            "reserve": ("-", 12, "sway"),
            "bill": ("*", "price", "size"),
            "room": ("sum", "capacity"),
            **({"peak": ("max", "use")} if self.has_posts else {}),
        }

    def variables(self):
        return ["size", "metal"] + ["post"] * self.has_posts + ["brace"] * self.has_brace

    def outputs(self):
        return ["cost", "sway", "pitch", "tilt", "spare"] + ["use"] * self.has_posts

    def columns(self):
        """The numbers that a design has."""
        return ["size", *self.outputs(), *self.formulas]

    def signs(self):
        return {name: objective.sign for name, objective in self.objectives.items()}

    def preference(self):
        return self.weights or dict.fromkeys(self.objectives, 1)

    def over(self, name):
        if name in self.objectives:
            return self.objectives[name].over
        return self.spare_over if name == "spare" else "worst"

    def rule_of(self, limit):
        """How the draws of one scenario must keep a limit."""
        return limit.rule or ("mean" if self.scatter == "noise" else "every")

    def needed(self):
        """The fewest draws that a design has in each scenario."""
        chances = [each.rule for each in self.limits.values() if isinstance(each.rule, float)]
        return max([DRAWS if self.scatter else 1, *(math.ceil(1 / (1 - c)) for c in chances)])

    def bears_failures(self):
        """A failed draw only counts against a chance, unless some limit needs every draw."""
        rules = [self.rule_of(v) for name, v in self.limits.items() if name in ON_OUTPUTS]
        return "every" not in rules and any(isinstance(rule, float) for rule in rules)

    def cases(self):
        """The parameters of each scenario. A problem without any has one that is called None."""
        usual = {"wind": 1, "price": 2, "capacity": [12, 6]}
        return {name: usual | own for name, own in (self.scenarios or {None: {}}).items()}

    def variants(self):
        posts = list(itertools.product(TUBES, repeat=2)) if self.has_posts else [None]
        return [
            Variant(size, metal, post, brace)
            for size, metal, post in itertools.product(self.sizes, METALS, posts)
            for brace in ((1, 2) if self.has_brace and metal == "steel" else (None,))
        ]

    def is_stocked(self, variant):
        return not self.stock or (variant.size, variant.metal) in self.stock

    def row(self, variant, parameters, outputs):
        """All that a formula may read in one evaluation."""
        row = variant._asdict() | parameters | {name: outputs.get(name) for name in self.outputs()}
        row["post.area"] = [TUBES[tube] for tube in variant.post or ()]
        return row | {name: computed(formula, row) for name, formula in self.formulas.items()}

    def model(self, key, edition=0):
        """The outputs of one evaluation, or None for a failure. Small numbers make many ties."""
        variant = key.variant
        draw = random.Random(repr((self.seed, variant, key.wind, edition)))
        outputs = {
            "cost": max(1, 9 - 2 * variant.size + draw.randint(-2, 3)),
            "sway": draw.randint(1, 9),
            "pitch": draw.randint(2, 9),
            "tilt": draw.choice([-7, -5, -3, 1, 2, 4, 6]),
            "spare": draw.randint(-4, 4) / 2,
            "use": [draw.randint(5, 13), draw.randint(1, 6)],
        }
        if self.scatter:
            draw.seed(repr((self.seed, variant, key.wind, key.draw)))
            for name, value in outputs.items():
                outputs[name] = by_member(lambda each: each + draw.uniform(-0.9, 0.7), value)
        if draw.random() < self.trouble / (DRAWS if self.scatter else 1):
            trouble = draw.choice(["fails", "short", "long", "cost", "sway", "pitch", "tilt"])
            if trouble == "fails":
                return None
            uses = {"short": outputs["use"][:1], "long": [*outputs["use"], 1]}
            outputs |= {"use": uses[trouble]} if trouble in uses else {trouble: None}
        return {name: outputs[name] for name in self.outputs()}

    def named(self, by_role):
        """A mapping, under the names that odsql knows."""
        return {self.names[role]: value for role, value in by_role.items()}

    def given(self, variant):
        """A variant as a user names it."""
        values = variant._asdict() | {"post": variant.post and list(variant.post)}
        return self.named({role: value for role, value in values.items() if value is not None})

    def variant_in(self, row):
        size, metal, post, brace = (row.get(self.names[role]) for role in Variant._fields)
        return Variant(size, metal, post and tuple(post), brace)

    def sections(self, function):
        """The keywords of `odsql.Problem`."""
        names = self.names
        received = [*self.variables(), "wind", *["gust"] * bool(self.spread)]
        parameters = replace(self, scenarios={}).cases()[None]
        if self.spread:
            parameters["gust"] = {"value": 0.0, "between": [-self.spread, self.spread]}
        tubes = [{"tube": tube, "area": area} for tube, area in TUBES.items()]
        variables = {
            "size": list(self.sizes),
            "metal": {"choices": list(METALS)},
            "post": {"catalogue": tubes, "count": 2},
            "brace": {"values": [1, 2], "when": f"{quoted(names['metal'])} = 'steel'"},
        }
        outputs = {"use": {"of": names["post"]}, "spare": _over(self.spare_over)}
        sections = {
            "name": "mast",
            "variables": self.named({role: variables[role] for role in self.variables()}),
            "parameters": self.named(parameters),
            "scenarios": {name: self.named(own) for name, own in self.scenarios.items()},
            "evaluator": {"python": function, "inputs": [names[role] for role in received]},
            "outputs": self.named({role: outputs.get(role, {}) for role in self.outputs()}),
            "formulas": self.named({k: written(v, names) for k, v in self.formulas.items()}),
            "objectives": self.named({role: self._objective(role) for role in self.objectives}),
            "constraints": self._constraints(),
            "uncertainty": {"noise": self.scatter == "noise"}
            | ({"draws": DRAWS} if self.scatter else {}),
            "preference": self.weights and {"weights": self.named(self.weights)},
        }
        return {key: section for key, section in sections.items() if section}

    def _objective(self, role):
        sign, over, statistic = self.objectives[role]
        goal = {"minimise" if sign > 0 else "maximise": quoted(self.names[role]), **_over(over)}
        return goal if statistic == "mean" else goal | {"statistic": statistic}

    def _constraints(self):
        constraints = {
            name: {
                "formula": written(limit.test, self.names),
                **_over(limit.over),
                **_rule(limit.rule),
            }
            for name, limit in self.limits.items()
        }
        rows = [self.named({"size": size, "metal": metal}) for size, metal in self.stock]
        return constraints | ({"stocked": {"table": rows}} if rows else {})


def _over(over):
    return {} if over == "worst" else {"over": over}


def _rule(rule):
    return {"statistic" if rule == "mean" else "chance": rule} if rule else {}


def new_sketch(draw):
    """A problem that mixes the features at random."""
    has_posts = draw.random() < 0.6
    scatter = draw.choice([None, None, None, "noise", "tolerance"])
    names = ROLES if draw.random() < 0.15 else draw.sample(AWKWARD_NAMES, len(ROLES))
    sketch = Sketch(
        seed=draw.randrange(10**6),
        names=dict(zip(ROLES, names, strict=True)),
        sizes=(1, 2) if has_posts else (1, 2, 3, 4),
        has_posts=has_posts,
        has_brace=draw.random() < 0.5,
        trouble=draw.choice([0, 0.1, 0.2]),
        scatter=scatter,
        spread=1 if scatter == "tolerance" else None,
    )
    for edit in (edit_scenarios, edit_objectives, edit_limits, edit_stock, edit_weights):
        sketch = edit(sketch, draw)
    return sketch


def edit_scenarios(sketch, draw):
    """The evaluator does not receive the price, so `dear` shares the evaluation of `usual`."""
    offered = {
        "usual": {},
        "storm": {"wind": 2},
        "fool's gale": {"wind": 3, "capacity": [13, 8]},
        "dear": {"price": 5},
    }
    scenarios = dict(draw.sample(list(offered.items()), draw.choice([0, 1, 2, 2, 3, 3, 4])))
    overs = {"worst", "mean", *scenarios} if scenarios else {"worst"}
    return replace(
        sketch,
        scenarios=scenarios,
        objectives={
            name: each if each.over in overs else each._replace(over="worst")
            for name, each in sketch.objectives.items()
        },
        limits={
            name: each if each.over in overs else each._replace(over="worst")
            for name, each in sketch.limits.items()
        },
        spare_over=draw.choice(["worst", "min", "mean"]) if scenarios else "worst",
    )


def edit_objectives(sketch, draw):
    signs = {"mass": 1, "cost": draw.choice([1, 1, -1]), "sway": 1, "pitch": -1, "bill": 1}
    signs |= {"peak": 1} if sketch.has_posts else {}
    overs = ["worst"]
    if sketch.scenarios:
        overs += ["worst", "mean", draw.choice(list(sketch.scenarios))]
    chosen = draw.sample(list(signs), draw.choice([1, 2, 2, 2, 3]))
    objectives = {name: Objective(signs[name], draw.choice(overs)) for name in chosen}
    for name in [each for each in chosen if sketch.scatter and each not in ("mass", "bill")]:
        statistic = draw.choice(["mean", "mean", "worst", "sd", 0.9, 0.25])
        objectives[name] = objectives[name]._replace(statistic=statistic)
    return replace(sketch, objectives=objectives)


def edit_limits(sketch, draw):
    sway = draw.randint(7, 9)
    tests = {
        "steady": draw.choice(
            [("<=", "sway", sway), (">=", sway, "sway"), (">=", "reserve", 12 - sway)]
        ),
        "tuned": (">=", "pitch", draw.randint(2, 4)),
        "upright": ("<=", ("abs", "tilt"), draw.randint(6, 7)),
        "light": ("<=", "mass", draw.randint(6, 9)),
        "cheap": ("<=", "bill", draw.choice([6, 15])),
    }
    chosen = draw.sample(list(tests), draw.randint(0, 3))
    if sketch.has_posts and draw.random() < 0.7:
        tests["holds"] = ("<=", "use", "capacity")
        chosen.append("holds")
    may_be_mean = ("steady", "tuned", "holds") if sketch.scenarios and not sketch.scatter else ()
    limits = {
        name: Limit(tests[name], "mean" if name in may_be_mean and draw.random() < 0.3 else "worst")
        for name in chosen
    }
    for name in [each for each in chosen if sketch.scatter and each in ON_OUTPUTS]:
        limits[name] = Limit(tests[name], rule=draw.choice([None, "mean", 0.5, 0.75]))
    return replace(sketch, limits=limits)


def edit_spread(sketch, draw):
    """Draws from another tolerance no longer count."""
    return replace(sketch, spread=3 - sketch.spread) if sketch.spread else edit_limits(sketch, draw)


def edit_stock(sketch, draw):
    pairs = list(itertools.product(sketch.sizes, METALS))
    listed = draw.sample(pairs, draw.randint(len(pairs) // 2, len(pairs) - 1))
    return replace(sketch, stock=tuple(listed) if draw.random() < 0.35 else ())


def edit_sizes(sketch, draw):
    """Withdraw a size, or offer another."""
    offered = (1, 2, 3) if sketch.has_posts else (1, 2, 3, 4, 5)
    sizes = tuple(sorted(draw.sample(offered, len(offered) - 1)))
    return edit_stock(replace(sketch, sizes=sizes), draw)


def edit_weights(sketch, draw):
    return replace(sketch, weights=some_weights(sketch, draw) if draw.random() < 0.5 else {})


def some_weights(sketch, draw):
    offered = list(dict.fromkeys([*sketch.objectives, "size", "spare", "sway"]))
    return {name: draw.randint(1, 5) for name in draw.sample(offered, draw.randint(1, 3))}


def some_filter(sketch, draw):
    tests = [
        ("<=", "sway", draw.randint(4, 8)),
        (">=", "sway", draw.randint(2, 4)),
        (">=", "pitch", draw.randint(3, 6)),
        ("<=", ("abs", "tilt"), draw.randint(4, 6)),
        (">=", "size", 2),
        ("<=", "bill", draw.randint(4, 12)),
        ("<=", ("+", "sway", "cost"), draw.randint(9, 15)),
        ("<=", "sway", "pitch"),
    ]
    if sketch.has_posts:
        tests += [("<=", ("member", "use", 2), draw.randint(3, 5))]
    return draw.choice(tests)


EDITS = (
    edit_spread,
    edit_scenarios,
    edit_objectives,
    edit_limits,
    edit_stock,
    edit_sizes,
    edit_weights,
)
