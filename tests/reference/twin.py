"""A real study, and beside it all that the reference remembers of what was done to it."""

import math

import odsql

from . import brute_force
from .formulas import quoted
from .sketches import Key, Variant


def model_of(sketch, calls):
    """The evaluator, which logs its calls. No edit of a sketch changes its model."""

    def model(seed=None, **inputs):
        size, metal, post, brace = sketch.variant_in(inputs)
        variant = Variant(size, metal, post and tuple(row["tube"] for row in post), brace)
        draw = inputs.get(sketch.names["gust"], seed)
        calls.append(Key(variant, inputs[sketch.names["wind"]], draw=draw))
        if (outputs := sketch.model(calls[-1])) is None:
            raise RuntimeError("the solver diverged")
        return sketch.named({k: math.nan if v is None else v for k, v in outputs.items()})

    return model


class Twin:
    def __init__(self, path, sketch):
        self.path, self.sketch = path, sketch
        self.results = {}
        """The outputs for each `Key`, or None where the evaluation failed."""
        self.calls = []
        """What the model has been called with, since `take_calls`."""
        self.model = model_of(sketch, self.calls)
        self.runs = []
        """The number of calls that each run made."""
        self.numbers = {}
        """The number that odsql first gave to each variant."""
        self.pick = None
        self.is_fresh = False
        """Whether nothing has changed since the last run."""
        self.is_enumerated = False
        """Whether that run, too, was an enumeration that came to its end."""
        self.was_complete = False
        """Whether the last run said that its front was complete."""
        self.edit(sketch)

    def edit(self, sketch):
        self.sketch = sketch
        self.study = odsql.Study(self.path, odsql.Problem(**sketch.sections(self.model)))

    def take_calls(self):
        """Remember the results of the model's calls, and count them. None may be paid for twice."""
        calls, self.calls[:] = list(self.calls), []
        for key in (call._replace(spread=self.sketch.spread) for call in calls):
            assert key not in self.results, f"{key} was paid for twice"
            self.results[key] = brute_force.as_stored(self.sketch.model(key))
        return len(calls)

    def designs(self):
        return brute_force.designs(self.sketch, self.results)

    def design(self, variant):
        return brute_force.Design(self.sketch, variant, self.results)

    def front(self, test=None, signs=None):
        contenders = brute_force.contenders(self.designs(), test)
        signs = signs or self.sketch.signs()
        known = [each for each in contenders if None not in map(each.values.get, signs)]
        return brute_force.nondominated(known, signs)

    def scores(self):
        return brute_force.scores(self.front(), self.sketch.preference(), self.sketch.signs())

    def picked(self):
        """The picked variant in a list, which is empty while that design is not feasible."""
        return [d.variant for d in brute_force.contenders(self.designs()) if d.variant == self.pick]

    def column(self, role):
        return quoted(self.sketch.names[role])

    def variant_in(self, row):
        """The variant in a row of odsql's. Its number must be its own, and never change."""
        variant = self.sketch.variant_in(row)
        assert self.numbers.setdefault(variant, row["variant_id"]) == row["variant_id"]
        assert len(set(self.numbers.values())) == len(self.numbers)
        return variant

    def name_of(self, variant, draw):
        """One of the ways to name a variant: by its values, or by its number if that is known."""
        ways = [self.sketch.given(variant)]
        if number := self.numbers.get(variant):
            ways += [number, f"#{number}"]
        return draw.choice(ways)
