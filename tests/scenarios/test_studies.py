"""Scenarios through studies and commands."""

from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import odsql

SCENARIOS = {"usual": {}, "storm": {"wind": 2.5}, "frost": {"ice": 2}}
SETTINGS = [{"wind": 1, "ice": 0} | each for each in SCENARIOS.values()]


def mast(a, b, wind, ice):
    return {
        "f": a + b + ice * b,
        "g": wind * (3 - a) + ice,
        "use": wind * (2 - a) / 3 + ice * b / 3,
    }


@pytest.fixture
def masts(study_of):
    def make(function=mast, **sections):
        usual = {
            "parameters": {"wind": 1, "ice": 0},
            "scenarios": SCENARIOS,
            "constraints": {"holds": "use <= 1"},
        }
        return study_of(function, **(usual | sections))

    make.calls = study_of.calls
    return make


def points(front, *names):
    return sorted(tuple(row[name] for name in ("a", "b", *names)) for row in front)


@settings(max_examples=3)
@given(
    table=st.lists(st.tuples(*[st.integers(0, 5)] * 3), min_size=27, max_size=27),
    overs=st.permutations(["worst", "mean", "storm"]),
)
def test_the_front_is_that_of_an_evaluator_that_loops(tmp_path_factory, table, overs):
    results = dict(zip(product(range(3), range(3), (1, 2, 3)), table, strict=True))

    def one(a, b, load):
        return dict(zip(("f", "g", "use"), results[a, b, load], strict=True))

    def looping(a, b):
        f, g, use = zip(*(results[a, b, load] for load in (1, 2, 3)), strict=True)
        f, g = (
            {"worst": worst(each), "mean": sum(each) / 3, "storm": each[1]}[over]
            for each, worst, over in zip((f, g), (max, min), overs, strict=False)
        )
        return {"f": f, "g": g, "use": max(use)}

    def study(**sections):
        variables, constraints = {"a": range(3), "b": range(3)}, {"holds": "use <= 4"}
        problem = odsql.Problem(name="s", variables=variables, constraints=constraints, **sections)
        return odsql.Study(tmp_path_factory.mktemp("loop") / "s.duckdb", problem)

    looped = study(evaluator=looping, objectives={"f": "min", "g": "max"}).run(method="enumerate")
    ours = study(
        evaluator=one,
        parameters={"load": 1},
        scenarios={"usual": {}, "storm": {"load": 2}, "quake": {"load": 3}},
        objectives={
            "f": {"minimise": "f", "over": overs[0]},
            "g": {"maximise": "g", "over": overs[1]},
        },
    )
    assert points(ours.run(method="enumerate").front, "f", "g") == points(looped.front, "f", "g")


def test_adding_a_scenario_costs_only_that_scenario(masts, caplog):
    assert masts(scenarios=None).run().evaluated == 9
    two = masts(scenarios={"calm": {}, "storm": {"wind": 2.5}})
    assert not two.update() and not two.front()
    assert "has passed all its scenarios yet" in caplog.text
    assert two.run().evaluated == 9
    result = masts().run()
    assert (result.evaluated, result.reused) == (9, 18)
    assert [call["ice"] for call in masts.calls] == [0] * 18 + [2] * 9
    front = points(result.front, "f", "g", "odsql_governing")
    assert front == [(1, 0, 1, 5, "storm"), (2, 0, 2, 3, "frost")]
    counts = masts().sql("select odsql_scenario, count(*) from evaluations group by all")
    assert dict(counts.rows) == dict.fromkeys(SCENARIOS, 9)
