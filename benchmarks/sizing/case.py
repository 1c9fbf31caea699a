"""A sizing problem: arrays of members from catalogues, a cost known in advance, and limits.

A point holds each member's position in its catalogue, array after array.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import moocore
import numpy as np

import odsql

HYPERVOLUME_REFERENCE = 1.1


class Array(NamedTuple):
    """Members that share a catalogue. Member i costs `amounts[i]` times its row's `price` column.

    The rows are in rising order of that column. A catalogue of one column is a list of values.
    """

    name: str
    rows: list[dict]
    price: str
    amounts: np.ndarray

    def column(self, name):
        return np.array([row[name] for row in self.rows], float)

    @property
    def is_plain(self):
        return len(self.rows[0]) == 1


class Limit(NamedTuple):
    """Each value of an output is at most `bound`, or at least that where `sign` is -1."""

    output: str
    bound: float
    of: str | None = None
    sign: int = 1


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    arrays: tuple[Array, ...]
    limits: tuple[Limit, ...]
    analyse: Callable
    """Maps a point to its outputs by name, each a number or an array."""
    sizes: np.ndarray
    """The cross-section of each member with each row of its catalogue, (members, rows)."""
    resize: Callable | None = None
    """Maps a point to the utilisation of every row under that point's forces, (members, rows)."""
    second: tuple[str, int] | None = None
    """The output that is traded against cost, with 1 if it is minimised and -1 if maximised."""
    best: float | None = None
    """The least known cost of a feasible design."""
    heavier_best: float | None = None
    """The same under loads that are 15% heavier."""
    front: np.ndarray | None = None
    """The best known vectors of cost and the second objective, both minimised."""
    has_two_objectives: bool = False
    held_out: bool = False

    @cached_property
    def costs(self):
        """The cost of each member with each row of its catalogue, (members, rows)."""
        return np.vstack([np.outer(a.amounts, a.column(a.price)) for a in self.arrays])

    def cost(self, point):
        return float(self.costs[np.arange(len(point)), point].sum())

    def margins(self, outputs):
        """Return every limited value's excess, as a share of its bound unless that is 0."""
        return np.hstack(
            [sign * (outputs[name] - bound) / (bound or 1) for name, bound, _, sign in self.limits]
        )

    def objectives(self, point, outputs):
        """Return the cost, and the second objective if there are two. Both are minimised."""
        if not self.has_two_objectives:
            return (self.cost(point),)
        name, sign = self.second
        return self.cost(point), float(np.max(sign * outputs[name]))

    def traded(self):
        """Return the problem of cost against the second objective, which then has no limit."""
        limits = tuple(limit for limit in self.limits if limit.output != self.second[0])
        return replace(self, limits=limits, has_two_objectives=True)

    def worst_only(self):
        """Return the problem whose evaluator gives only the worst utilisation and the like."""
        names = {limit: "utilisation" if limit.of else limit.output for limit in self.limits}

        def analyse(point):
            outputs, worst = self.analyse(point), {}
            for limit, name in names.items():
                values = np.hstack([outputs[limit.output], worst.get(name, [])])
                worst[name] = float(limit.sign * np.max(limit.sign * values))
            return worst

        limits = dict.fromkeys(old._replace(output=new, of=None) for old, new in names.items())
        return replace(self, limits=tuple(limits), analyse=analyse, resize=None, second=None)

    def problem(self, points, hint=True, load=1.0):
        """Return this case for odsql, with `of` if `hint`. Each evaluated point joins `points`.

        `load` only tells odsql which loads this case stands for.
        """

        def evaluate(**members):
            point = [
                _position(array, member) for array in self.arrays for member in members[array.name]
            ]
            points.append(point)
            return self.analyse(np.array(point))

        cost = " + ".join(
            f"sum({a.name}_amount * {a.name}{'' if a.is_plain else '.' + a.price})"
            for a in self.arrays
        )
        outputs = {name: {} for name in self.analyse(np.zeros(len(self.costs), int))}
        outputs |= {limit.output: {"of": limit.of} for limit in self.limits if hint and limit.of}
        objectives = {"cost": {"minimise": cost}}
        if self.has_two_objectives:
            name, sign = self.second
            is_list = np.ndim(self.analyse(np.zeros(len(self.costs), int))[name])
            direction = "minimise" if sign > 0 else "maximise"
            objectives["second"] = {direction: f"max({name})" if is_list else name}
        return odsql.Problem(
            name=self.name,
            variables={array.name: _variable(array) for array in self.arrays},
            parameters={f"{a.name}_amount": a.amounts.tolist() for a in self.arrays}
            | {"load": load},
            evaluator={"python": evaluate, "inputs": [*(a.name for a in self.arrays), "load"]},
            outputs=outputs,
            objectives=objectives,
            constraints={
                f"{name}_limit": f"{name} {'<=' if sign > 0 else '>='} {bound}"
                for name, bound, _, sign in self.limits
            },
        )

    def feasible_objectives(self, points):
        """Return the objectives of each distinct point, in order. Infeasible ones are infinite."""
        rows = []
        for point in map(np.array, dict.fromkeys(map(tuple, points))):
            outputs = self.analyse(point)
            feasible = self.margins(outputs).max() <= 0
            rows.append(np.where(feasible, self.objectives(point, outputs), np.inf))
        return np.array(rows)

    def excess(self, points):
        """Return how far the best cost is above `best`, as a share, after each distinct point."""
        return np.minimum.accumulate(self.feasible_objectives(points)[:, 0]) / self.best - 1

    def hypervolume_share(self, vectors):
        """Return the share of the hypervolume of `front`, scaled from its ideal to its nadir."""

        def volume(rows):
            scaled = (rows - self.front.min(axis=0)) / np.ptp(self.front, axis=0)
            inside = scaled[(scaled < HYPERVOLUME_REFERENCE).all(axis=1)]
            return moocore.hypervolume(inside, ref=HYPERVOLUME_REFERENCE) if len(inside) else 0.0

        return volume(vectors) / volume(self.front)


def _variable(array):
    if array.is_plain:
        return {"values": array.column(array.price).tolist(), "count": len(array.amounts)}
    return {"catalogue": array.rows, "key": "name", "count": len(array.amounts)}


def _position(array, member):
    key = array.price if array.is_plain else "name"
    return [row[key] for row in array.rows].index(member if array.is_plain else member["name"])
