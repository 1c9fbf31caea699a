"""A tie rod under a scattered load, and the same rod on a noisy test rig."""

import random

import pytest

import odsql

ROD = {
    "name": "rod",
    "variables": {"area": {"from": 40, "to": 140, "step": 10}, "grade": [1, 2, 3]},
    "objectives": {"cost": {"minimise": "area * (1 + grade)"}, "stretch": "min"},
    "constraints": {"holds": "stress <= 100 + 20 * grade"},
}
LOAD = {"value": 9000, "sd": 1800, "distribution": "lognormal"}


@pytest.fixture
def rod(folder):
    """Makes a study of the rod, whose load is uncertain unless `noisy`. `.calls` logs inputs."""

    def make(*, noisy=False, path="rod.duckdb", **sections):
        calls = []

        def pull(area, grade, load):
            calls.append((area, grade, load))
            return {"stress": load / area, "stretch": load / area / (50 + 5 * grade)}

        def measure(area, grade, load, seed):
            calls.append((area, grade, load, seed))
            error = random.Random(seed).gauss
            stress = load / area * error(1, 0.08)
            return {"stress": stress, "stretch": load / area / (50 + 5 * grade) * error(1, 0.08)}

        own = {"evaluator": pull, "parameters": {"load": LOAD}}
        if noisy:
            own = {"evaluator": measure, "parameters": {"load": 9000}}
            own["uncertainty"] = {"noise": True}
        study = odsql.Study(folder / path, odsql.Problem(**ROD | own | sections))
        study.calls = calls
        return study

    return make
