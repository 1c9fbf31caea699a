"""Any order of runs, kills, edits and moved files keeps each result, and pays for none twice.

`ODSQL_STATE_EXAMPLES=200` runs it at length.
"""

import os
import shutil
import tempfile
from contextlib import suppress
from itertools import product
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import odsql
from odsql.store.opening import open_reader

METHODS = st.sampled_from(["enumerate", "expand", "guided"])
GRID = list(product(range(4), range(3)))
VARIANTS = st.sampled_from(GRID)
UNREADABLE = shutil.ignore_patterns("*.lock") if os.name == "nt" else None
"""Windows lets nobody else read a lock that is held."""


def outputs(a, b, load):
    return {"f": (a * 5 + b * 3 + load) % 7, "g": (a * 3 + b * b + 2 * load) % 5}


def replace_between_saves(copy, path):
    """A reader keeps saves away. Windows itself refuses to replace a file while it is open."""
    while copy.exists():
        with suppress(PermissionError) if os.name == "nt" else open_reader(path, passive=True):
            copy.replace(path)


class StudyMachine(RuleBasedStateMachine):
    """`known` holds the (a, b, load) of each result that was acknowledged and not forgotten."""

    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.path = self.root / "0" / "s.duckdb"
        self.path.parent.mkdir()
        self.load, self.limit, self.names = 0, 9, 0
        self.known, self.paid_twice, self.meanwhile, self.in_flight = set(), [], None, None
        self.study().update()

    def teardown(self):
        shutil.rmtree(self.root)

    def model(self, a, b, load):
        # The run has stored its last result by the time that it starts on the next.
        self.known |= {self.in_flight} - {None}
        self.in_flight = (a, b, load)
        self.paid_twice += {self.in_flight} & self.known
        if self.meanwhile:
            self.meanwhile.pop()()
        return outputs(a, b, load)

    def study(self):
        problem = odsql.Problem(
            name="s",
            variables={"a": range(4), "b": range(3)},
            parameters={"load": self.load},
            evaluator=self.model,
            objectives={"f": "min", "g": "min"},
            constraints={"light": f"f <= {self.limit}"},
        )
        return odsql.Study(self.path, problem)

    def search(self, method, *actions):
        """Evaluate up to three variants, and do the last action during the second."""
        self.meanwhile = [*actions, lambda: None]
        self.study().run(method=method, more=3, same_model=True)
        self.known |= {self.in_flight} - {None}
        self.meanwhile = self.in_flight = None

    def new_path(self, name):
        self.names += 1
        return self.root / name.format(self.names)

    @rule(method=METHODS)
    def run(self, method):
        self.search(method)

    @rule(method=METHODS, rename=st.booleans())
    def kill_a_run(self, method, rename):
        """What a kill leaves is the files as they are at that moment, without their locks."""
        left, acknowledged = self.new_path("{}"), []

        def keep_the_files():
            with open_reader(self.path, passive=True):
                shutil.copytree(self.path.parent, left, ignore=UNREADABLE)
            acknowledged.append(set(self.known))

        self.search(method, keep_the_files)
        if acknowledged:
            [self.known], self.path = acknowledged, left / self.path.name
            if rename:
                self.rename()

    @rule(variant=VARIANTS, beside=st.none() | METHODS)
    def import_(self, variant, beside):
        def store():
            row = dict(zip("ab", variant, strict=True)) | outputs(*variant, self.load)
            self.study().import_([row], same_model=True)
            self.known.add((*variant, self.load))

        self.search(beside, store) if beside else store()

    @rule()
    def ask_and_tell(self):
        asked = self.study().ask(2, method="enumerate", same_model=True)
        cases = {(row["a"], row["b"], self.load) for row in asked}
        assert not cases & self.known
        if asked:
            self.study().tell([row | outputs(row["a"], row["b"], self.load) for row in asked])
        self.known |= cases

    @precondition(lambda self: self.known)
    @rule(place=st.integers(0, 99))
    def forget(self, place):
        case = sorted(self.known)[place % len(self.known)]
        assert self.study().forget("a = {} and b = {} and load = {}".format(*case)) >= 1
        self.known.remove(case)

    @rule(load=st.integers(0, 1), limit=st.sampled_from([2, 9]))
    def edit_the_problem(self, load, limit):
        self.load, self.limit = load, limit
        self.study().run(budget=0, same_model=True)

    @rule()
    def rename(self):
        self.names += 1
        self.path = self.path.rename(self.path.with_name(f"s{self.names}.duckdb"))

    @rule()
    def move_the_folder(self):
        self.path = self.path.parent.rename(self.new_path("{}")) / self.path.name

    @rule(method=METHODS)
    def put_an_earlier_copy_under_a_run(self, method):
        copy = self.new_path("{}.copy")
        self.study().export(study=copy)
        self.search("enumerate")

        self.search(method, lambda: replace_between_saves(copy, self.path))

    @invariant()
    def every_result_is_there_once_and_the_front_is_true(self):
        assert not self.paid_twice
        rows = odsql.Study(self.path).sql(
            """select a, b, load, f, g, evaluation_id in (select evaluation_id from front)
            from evaluations where status = 'ok' and odsql_outdated is null"""
        )
        expected = [(*case, *outputs(*case).values()) for case in sorted(self.known)]
        assert sorted(row[:5] for row in rows.rows) == expected
        points = {row[3:] for row in expected if row[2] == self.load and row[3] <= self.limit}
        best = {
            p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)
        }
        front = [row for row in expected if row[2] == self.load and row[3:] in best]
        assert sorted(row[:5] for row in rows.rows if row[5]) == front


TestStudy = StudyMachine.TestCase
TestStudy.settings = settings(
    max_examples=int(os.environ.get("ODSQL_STATE_EXAMPLES", "3")),
    stateful_step_count=8,
    phases=[Phase.generate],
)
TestStudy = pytest.mark.slow(TestStudy)
