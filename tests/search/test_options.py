"""`sample` and `radius` as a user gives them."""

import pytest

import odsql


def problem(calls, **sections):
    def bowl(a, b):
        calls.append((a, *b))
        return {"f": abs(a - 4) + sum(abs(x - 2) for x in b)}

    return odsql.Problem(
        name="p",
        variables={"a": range(9), "b": {"values": [0, 1, 2, 3, 4], "count": 2}},
        objectives={"f": "min"},
        constraints={"small": "a + sum(b) <= 13"},
        evaluator=bowl,
        **sections,
    )


@pytest.mark.slow
def test_a_sample_has_its_budget_of_admissible_variants_with_those_stored(folder):
    calls = []
    study = odsql.Study("p.duckdb", problem(calls))
    with pytest.raises(odsql.InputError, match="--budget"):
        study.run(method="sample")
    study.evaluate({"a": 0, "b": 0})
    results = [study.run(method="sample", budget=budget) for budget in (10, 10, 14)]
    assert [result.evaluated for result in results] == [9, 0, 4]
    assert len(set(calls)) == 14
    assert max(map(sum, calls)) <= 13
    assert results[0].stop_reason == "budget"


@pytest.mark.parametrize(
    ("radius", "neighbours", "name"),
    [
        (1.5, 18, "radius 1.5"),
        ([3, 0], 6, "radius 3,0"),
        ({"A": 2, "b[2]": 0}, 6, "radius A=2 b[2]=0"),
    ],
)
def test_the_radius_decides_what_is_checked(folder, radius, neighbours, name):
    study = odsql.Study("p.duckdb", problem([], search={"method": "expand", "radius": radius}))
    result = study.run(start={"a": 4, "b": 2})
    assert (result.evaluated, result.neighbourhood) == (1 + neighbours, name)


def test_the_radius_on_the_command_line(command):
    def refusal(*options):
        return command("run", "cubic", "--method", "walk", *options, status=2).err

    assert "Give 1 or more" in refusal("--radius", "0.5")
    assert "varies x1, x2" in refusal("--radius", "1,2,3")
    assert "x1" in refusal("--radius", "x3=2")
    assert "number" in refusal("--radius", "x1=wide")
    assert "0 or more" in refusal("--radius", "2,-1")
    reply = command("run", "cubic", "--method", "walk", "--radius", "x1=2", "--radius", "x2=1")
    assert "walk radius x1=2 x2=1" in reply.err
    assert "only to walk and expand" in command("run", "cubic", "--radius", 2, "--more", 0).err
