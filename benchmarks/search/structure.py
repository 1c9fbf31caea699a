"""A structure or network: members from catalogues, a cost known in advance, and limits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from case import Case, Goal, Limit, excess_over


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
    def variable(self):
        if len(self.rows[0]) == 1:
            return {"values": self.column(self.price).tolist(), "count": len(self.amounts)}
        return {"catalogue": self.rows, "key": "name", "count": len(self.amounts)}

    @property
    def cost(self):
        column = f".{self.price}" if len(self.rows[0]) > 1 else ""
        return f"sum({self.name}_amount * {self.name}{column})"


@dataclass(frozen=True, eq=False)
class Structure:
    name: str
    arrays: tuple[Array, ...]
    limits: tuple[Limit, ...]
    analyse: Callable
    """Maps a point to its outputs by name, each a number or an array."""
    of: dict[str, str] = field(default_factory=dict)
    resize: Callable | None = None
    """Maps a point to the utilisation of every row under that point's forces, (members, rows)."""
    second: Goal | None = None
    """What is traded against the cost on a front."""
    best: float | None = None
    """The least known cost of a feasible design."""
    front: np.ndarray | None = None
    """The best known vectors of the cost and the second objective, both minimised."""

    @cached_property
    def costs(self):
        """The cost of each member with each row of its catalogue, (members, rows)."""
        return np.vstack([np.outer(a.amounts, a.column(a.price)) for a in self.arrays])

    def cost(self, points):
        return self.costs[np.arange(len(self.costs)), points].sum(axis=-1)

    def case(self):
        """Return the problem of least cost. Its `load` scales every output, as if linear."""

        def analyse(point, load):
            return {name: load * value for name, value in self.analyse(point).items()}

        return Case(
            name=self.name,
            variables={array.name: array.variable for array in self.arrays},
            analyse=analyse,
            goals=(Goal(" + ".join(array.cost for array in self.arrays), self.cost),),
            shortfall=excess_over(self.best),
            limits=self.limits,
            of=self.of,
            constants={f"{array.name}_amount": array.amounts.tolist() for array in self.arrays},
            settings={"load": 1.0},
            rule=self.resize and self.resizing_loop,
        )

    def resizing_loop(self, budget=100):
        """Give each member the cheapest row that carries its last forces, from the heaviest design.

        Where a limit on the whole is exceeded, such as a displacement, the allowed utilisation
        falls in proportion. Once designs repeat, members may only grow, until one is feasible.
        """
        members, rows = self.costs.shape
        points, allowed, grow_only = [np.full(members, rows - 1)], 1.0, False
        while len(points) < budget:
            outputs = self.analyse(point := points[-1])
            if grow_only and all((limit.margins(outputs) <= 0).all() for limit in self.limits):
                break
            whole = [
                np.max(outputs[x.output]) / x.bound for x in self.limits if x[0] not in self.of
            ]
            allowed = min(allowed / max(whole, default=1), 1)
            adequate = self.resize(point) <= allowed
            if grow_only:
                adequate &= np.arange(rows) >= point[:, None]
            adequate[:, -1] = True
            grow_only |= any(np.array_equal(adequate.argmax(axis=1), old) for old in points)
            points.append(adequate.argmax(axis=1))
        return points
