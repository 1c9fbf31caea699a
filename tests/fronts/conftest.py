"""An engine with the macros, data of many shapes, and the definitions to hold them against."""

import numpy as np
import pyarrow as pa
import pytest

from odsql.macros import install_macros
from odsql.sql import connect


class Fronts:
    """Runs the macros on arrays. A row is known by its position."""

    def __init__(self, engine):
        self.engine = engine

    def load(self, points, groups=0):
        """Store `points` as the table t(id, g, x0, x1, ...), and return the objectives' names."""
        columns = {f"x{axis}": column.copy() for axis, column in enumerate(points.T)}
        keys = {"id": np.arange(len(points)), "g": np.broadcast_to(groups, len(points)).copy()}
        self.engine.register("given", pa.table(keys | columns))
        self.engine.execute("create or replace table t as from given")
        return ", ".join(columns)

    def rows(self, sql):
        return self.engine.execute(sql).fetchall()

    def ids(self, call):
        return sorted(row for (row,) in self.rows(f"select id from {call}"))

    def front(self, points, groups=None):
        if groups is None:
            return self.ids(f"pareto('t', {self.load(points)})")
        return self.ids(f"pareto_by('t', g, {self.load(points, groups)})")

    @staticmethod
    def by_definition(points, groups=0):
        """The rows that no row of their group dominates, by comparing every pair."""
        groups = np.broadcast_to(groups, len(points))
        no_worse = groups[:, None] == groups
        better = np.zeros_like(no_worse)
        for column in points.T:
            no_worse &= column[:, None] <= column
            better |= column[:, None] < column
        return np.flatnonzero(~(no_worse & better).any(axis=0)).tolist()

    @staticmethod
    def shaped(shape, rows, objectives, seed):
        random = np.random.default_rng(seed)
        size = (rows, objectives)
        simplex = random.dirichlet(np.ones(objectives), rows)
        return {
            "uniform": random.random(size),
            "ties": random.integers(-3, 4, size),
            "heavy tails": random.standard_cauchy(size) ** 3,
            "correlated": random.random((rows, 1)) + 0.01 * random.random(size),
            "anti-correlated": simplex * random.normal(1, 0.05, (rows, 1)),
            "rounded simplex": np.round(simplex * 40),
            "nondominated": simplex,
            "curve": simplex[:, :1] * (-1) ** np.arange(objectives) + 1e-3 * random.random(size),
            "constant first": simplex * (np.arange(objectives) > 0),
        }[shape]


@pytest.fixture(scope="session")
def fronts():
    with connect() as engine:
        install_macros(engine)
        yield Fronts(engine)


@pytest.fixture
def sql(fronts):
    """Runs statements and gives the last one's rows. What they create is gone after the test."""
    fronts.engine.begin()
    yield fronts.rows
    fronts.engine.rollback()
