"""Whatever is done to a study, every command that reads it agrees with a second implementation.

A step is one change or one reading. `ODSQL_REFERENCE_STEPS=20000` runs it at length, and
`ODSQL_REFERENCE_SEED` gives other problems. With `-s`, pytest shows the count of each kind of step.
"""

import itertools
import os
import random
import shutil
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import pytest
from hypothesis import Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from .changes import CHANGES, import_, run
from .readings import READINGS
from .sketches import new_sketch
from .twin import Twin

STEPS = int(os.environ.get("ODSQL_REFERENCE_STEPS", 75))
SEED = int(os.environ.get("ODSQL_REFERENCE_SEED", 0))


class DesignMachine(RuleBasedStateMachine):
    """Hypothesis picks the steps. Their details come from a generator that it seeds."""

    def __init__(self, batch, passed):
        super().__init__()
        self.batch, self.passed = batch, passed
        self.read = set()
        """The readings since the last change. To repeat one would show little."""
        self.folder = Path(tempfile.mkdtemp())

    def teardown(self):
        shutil.rmtree(self.folder)

    @initialize(number=st.integers())
    def begin(self, number):
        self.draw = random.Random(f"{self.batch} {number}")
        self.twin = Twin(self.folder / "mast.duckdb", new_sketch(self.draw))
        note(f"# {self.twin.sketch}")
        self.take(step=self.draw.choice([run, run, import_]))

    # With a rule for each step, Hypothesis would switch some off, and read one state over and over.
    @rule(step=st.sampled_from(READINGS + CHANGES))
    def take(self, step):
        if step in self.read:
            step = self.draw.choice([each for each in READINGS + CHANGES if each not in self.read])
        self.read.add(step)
        if step in CHANGES:
            self.twin.is_fresh, self.read = False, set()
        if done := step(self.twin, self.draw):
            note(f"# {done}")
        self.passed[step.__name__] += 1


@pytest.mark.slow
def test_every_reading_agrees_with_the_reference():
    passed = Counter()
    # A failure is not shrunk, since each try would need a new study.
    briefly = settings(max_examples=3, stateful_step_count=25, phases=[Phase.generate])
    for batch in itertools.count(SEED * 10**6):
        machine = seed(batch)(partial(DesignMachine, batch, passed))
        run_state_machine_as_test(machine, settings=briefly)
        print(f"\n{passed.total()} steps have passed with the seed {SEED}: {dict(passed)}")
        if passed.total() >= STEPS:
            break
