"""Decisions on problems with arrays, inactive variables, named formulas, labels and a baseline."""

import pytest

import odsql
from odsql import InputError


def tower(post, braced, brace):
    return {
        "use": [
            load / size / (1 + (brace or 0)) for load, size in zip((4, 3, 1), post, strict=True)
        ]
    }


@pytest.fixture(scope="module")
def towers(tmp_path_factory):
    problem = odsql.Problem(
        name="tower",
        variables={
            "post": {"values": [1, 2, 4], "count": 3},
            "braced": {"choices": [False, True], "labels": ["bare", "with braces"]},
            "brace": {"values": [1, 3], "when": "braced"},
        },
        outputs={"use": {"of": "post"}},
        formulas={"steel": "sum(post)"},
        objectives={
            "mass": {"minimise": "steel + if(braced, 4 * brace, 0)", "unit": "kg"},
            "kinds": {"minimise": "count_distinct(post)"},
        },
        constraints={"holds": "use <= 1", "tapers": "diff(post) <= 0"},
        baseline={"post": 4, "braced": False},
        evaluator=tower,
    )
    study = odsql.Study(tmp_path_factory.mktemp("tower") / "tower.duckdb", problem)
    study.run(method="enumerate")
    return study


@pytest.mark.parametrize(
    ("values", "sentence"),
    [
        (
            {"post": 2},
            "#41: violates holds by 1 (use <= 1) at use[1], use[2].\npost=2 ",
        ),
        (
            {"post": 2, "post[3]": 4},
            "rejected by tapers by 2 (diff(post) <= 0) at post[3].\npost=2,2,4 braced=False",
        ),
        (
            {"post": "4,4,1", "brace": 3},
            "kinds 2. Governing: holds at use[1], 100% used, 0 to spare.",
        ),
        ({"post": [4, 4, 2]}, "#77: dominated by #39 (post=2,2,1 braced=True brace=1)"),
        ({"post": 3}, "rejected by domain: 3 is not a value of 'post'"),
    ],
)
def test_why_names_the_members(towers, values, sentence):
    assert sentence in str(towers.why({"braced": "bare", **values}))


def test_why_needs_every_active_value(towers):
    with pytest.raises(InputError, match="Give a value for brace too"):
        towers.why({"post": 2, "braced": True})
    with pytest.raises(InputError, match="3 members, but the list has 2"):
        towers.why({"post": [4, 2], "braced": False})


def test_the_summary_names_the_members(towers):
    holds, tapers = towers.summary().constraints
    assert (holds["governing_member"], holds["failing_members"]) == ("use[1]", "use[2], use[1]")
    # Of 27 rows of posts 10 taper, and each is bare or has one of two braces.
    assert tapers["rejections"] == 17 * 3


@pytest.mark.slow
def test_choose_compares_with_the_baseline_and_picks_by_a_member(towers, command):
    reply = command("choose", "--db", towers.path, "--weight", "steel=1")
    head, _, _, best, *_ = reply.out.splitlines()
    assert head.split()[:6] == ["design", "braced", "brace", "mass", "kinds", "post"]
    assert "[2, 2, 1]" in best and "true (with braces)" in best
    assert "mass   12 to 9 kg  (-25.0%)" in reply.err
    command("choose", "--db", towers.path, "--pick", "post[3]=2")
    assert towers.sql("select post, brace from stage_results").rows == [([2, 2, 2], 1)]
    towers.choose(unpick=True)


@pytest.mark.slow
def test_a_large_grid_is_sampled(study_of, command):
    study = study_of(
        variables={"a": range(10_000), "b": range(10_000)}, constraints={"low": "a < 1800"}
    )
    study.run(method="walk", budget=2)
    summary = study.summary()
    assert (summary.whole_grid, summary.sampled) == (False, 20_000)
    assert summary.constraints["sampled_share"] == [pytest.approx(0.82, abs=0.01)]
    assert "are sampled, on 20,000 variants" in command("summary").out


def test_why_says_that_a_constraint_lacks_its_output(study_of):
    study = study_of(constraints={"stiff": "sag <= 1"})
    study.import_([{"a": 0, "b": b, "f": 1, "g": 1, "sag": sag} for b, sag in enumerate([None, 2])])
    assert study.why({"a": 0, "b": 0}).reason == "stiff (sag <= 1), as it has no value for sag."
    assert study.why({"a": 0, "b": 1}).reason == "stiff by 1 (sag <= 1)."
