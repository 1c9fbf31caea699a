"""The one kind of benchmark problem, and how a search is scored on it.

A *point* holds a position for each variable, and for each member of an array in turn.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import moocore
import numpy as np

import odsql

REFERENCE = 1.1
"""Hypervolume is measured up to here, on a scale from the best front's ideal to its nadir."""


class SolverError(Exception):
    """An analysis gives no result."""


class Goal(NamedTuple):
    """An objective: an output, the largest of a list output, or a formula with its `exact` values.

    `exact` maps points (n, N) to values (n,). `sign` is -1 to maximise.
    """

    formula: str
    exact: Callable | None = None
    sign: int = 1
    over: str = "worst"

    def values(self, point, outputs):
        """Return the minimised values whose maximum the objective is."""
        if self.exact:
            return self.sign * self.exact(np.array([point]))
        name = self.formula.removeprefix("max(").removesuffix(")")
        return self.sign * np.atleast_1d(outputs[name])


class Limit(NamedTuple):
    """Each value of an output is at most `bound`, or at least that where `sign` is -1."""

    output: str
    bound: Any = 0
    sign: int = 1

    def margins(self, outputs):
        return self.sign * (np.atleast_1d(outputs[self.output]) - self.bound)


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    variables: dict[str, dict]
    """As in a problem file."""
    analyse: Callable
    """Maps a point, and the `settings` as keywords, to outputs by name."""
    goals: tuple[Goal, ...]
    shortfall: Callable
    """Maps the objectives (n, J) of the feasible designs so far to a figure, of which 0 is best."""
    limits: tuple[Limit, ...] = ()
    levels: tuple[float, ...] = ()
    """The evaluations to each of these shortfalls are counted."""
    marks: tuple[int, ...] = ()
    """The shortfall is reported after each of these counts of evaluations."""
    budget: int = 200
    """A run ends here, or once it is past its last level and its last mark."""
    of: dict[str, str] = field(default_factory=dict)
    """The array that each list output belongs to, where that is declared."""
    constants: dict[str, Any] = field(default_factory=dict)
    """The parameters that formulas read."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The parameters that `analyse` receives."""
    scenarios: dict[str, dict] = field(default_factory=dict)
    weights: tuple[float, ...] = ()
    """If given, the search aims at the design that these weights prefer."""
    rows: np.ndarray | None = None
    """The only points that exist, for a measured table."""
    table: str | None = None
    """The file of that table, which a study reads as its evaluator."""
    earlier: "Case | None" = None
    """What the study has searched before, to the end of its budget. That is not counted."""
    rule: Callable | None = None
    """Returns the points that an engineer's rule of thumb evaluates, in order."""
    held_out: bool = False
    """No default of the search may be chosen on this problem."""

    @cached_property
    def axes(self):
        """The name of the variable at each place of a point."""
        return [name for name, spec in self.variables.items() for _ in range(spec.get("count", 1))]

    @cached_property
    def shape(self):
        return [len(self._levels[name]) for name in self.axes]

    @cached_property
    def _levels(self):
        return {name: _levels(spec) for name, spec in self.variables.items()}

    def point(self, values):
        """Return the point of the values that an evaluator or a row of a study has."""
        point = []
        for name, spec in self.variables.items():
            for value in values[name] if "count" in spec else [values[name]]:
                if "from" in spec:
                    point.append(round((value - spec["from"]) / _step(spec)))
                else:
                    key = value["name"] if isinstance(value, dict) else value
                    point.append(self._levels[name].index(key))
        return tuple(point)

    def judge(self, point):
        """Return a design's objectives and its margins over all the scenarios."""
        settings = [self.settings | each for each in self.scenarios.values()] or [self.settings]
        results = [self.analyse(np.array(point), **each) for each in settings]
        objectives = []
        for goal in self.goals:
            values = [goal.values(point, outputs).max() for outputs in results]
            objectives.append(np.mean(values) if goal.over == "mean" else max(values))
        margins = [np.max([limit.margins(r) for r in results], axis=0) for limit in self.limits]
        return np.array(objectives), np.concatenate([[], *margins])

    def problem(self, evaluate):
        """Return the problem for odsql, whose evaluator calls `evaluate(point, **settings)`."""

        # odsql does not look inside a deque, so a run's score is not taken for part of the model.
        hidden = deque([(self, evaluate)])

        def evaluator(**inputs):
            case, evaluate = hidden[0]
            return evaluate(case.point(inputs), **{name: inputs[name] for name in case.settings})

        lists = {f"bound{k}": list(x.bound) for k, x in enumerate(self.limits) if np.ndim(x.bound)}
        sections = {
            "variables": self.variables,
            "parameters": self.constants | lists | self.settings,
            "evaluator": {"python": evaluator, "inputs": [*self.variables, *self.settings]},
            "outputs": {name: {"of": array} for name, array in self.of.items()},
            "objectives": {f"goal{j}": self._objective(goal) for j, goal in enumerate(self.goals)},
            "constraints": {
                f"limit{k}": f"{output} {'<=' if sign > 0 else '>='} "
                + (f"bound{k}" if np.ndim(bound) else str(bound))
                for k, (output, bound, sign) in enumerate(self.limits)
            },
        }
        read = [goal.formula for goal in self.goals if not goal.exact]
        for name in (*read, *(limit.output for limit in self.limits)):
            sections["outputs"].setdefault(name.removeprefix("max(").removesuffix(")"), {})
        if self.table:
            sections["evaluator"] = {"table": self.table}
        if self.scenarios:
            sections["scenarios"] = self.scenarios
        if self.weights:
            weights = dict(zip(sections["objectives"], self.weights, strict=True))
            sections["preference"] = {"weights": weights}
        return odsql.Problem(name="benchmark", **sections)

    def _objective(self, goal):
        over = {"over": goal.over} if self.scenarios else {}
        return {"minimise" if goal.sign > 0 else "maximise": goal.formula, **over}


def _step(spec):
    return spec.get("step") or spec["resolution"]


def _levels(spec):
    if "from" in spec:
        return range(round((spec["to"] - spec["from"]) / _step(spec)) + 1)
    if "catalogue" in spec:
        return [row["name"] for row in spec["catalogue"]]
    return spec.get("values") or spec["choices"]


def excess_over(best):
    """Return a shortfall: the share by which the least first objective is above `best`."""
    return lambda objectives: objectives[:, 0].min() / best - 1


def missing_volume(front):
    """Return a shortfall: the share of the hypervolume of `front` that is missing."""

    def volume(objectives):
        scaled = (objectives - front.min(axis=0)) / np.ptp(front, axis=0)
        inside = scaled[(scaled < REFERENCE).all(axis=1)]
        return moocore.hypervolume(inside, ref=REFERENCE) if len(inside) else 0.0

    whole = volume(front)
    return lambda objectives: 1 - volume(objectives) / whole
