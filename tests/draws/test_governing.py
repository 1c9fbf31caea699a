"""Each member is judged over its own draws, and a limit that is undecided is not passed over."""

import pytest
from pytest import approx

CHANCE = {"holds": {"formula": "use <= 1", "chance": 0.95}}


@pytest.fixture
def told(rod):
    """Makes a noisy study of two members from its draws, each a pair of utilisations."""

    def make(uses, constraints=CHANCE, **outputs):
        study = rod(
            noisy=True,
            variables={"area": [100, 110], "grade": [1]},
            objectives={"cost": {"minimise": "area"}},
            constraints=constraints,
        )
        columns = {"use": uses, "odsql_draw": range(1, len(uses) + 1), **outputs}
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        study.import_([{"area": 100, "grade": 1, **row} for row in rows])
        return study

    return make


def test_the_schedule_takes_each_member_at_its_own_quantile_and_scenario(study_of):
    def frame(size, load, lift):
        return {"use": [load / 200, (200 - load) / 400 + lift]}

    study = study_of(
        frame,
        variables={"size": {"from": 1, "to": 1, "step": 1, "count": 2}},
        parameters={"load": {"value": 100, "sd": 10}, "lift": 0.0},
        scenarios={"usual": {}, "lifting": {"load": 80, "lift": 0.05}},
        outputs={"use": {"of": "size"}},
        objectives={"cost": {"minimise": "sum(size)"}},
        constraints=CHANCE,
    )
    study.run(method="enumerate")
    page = study.report("frame.html").read_text(encoding="utf-8")
    for member, scenario in ((1, "usual"), (2, "lifting")):
        draws = study.sql(
            f"select use[{member}] from evaluations where odsql_scenario = ?", [scenario]
        )
        assert f"<span>{sorted(draws.rows)[18][0]:.0%}</span><td>{scenario}</tr>" in page
    assert "<td>0.95 quantile of draws" in page


def test_the_member_that_governs_is_not_that_of_one_draw(told):
    study = told([[0.99, 0.1], [0.1, 0.9], [0.8, 0.1], *[[0.1, 0.1]] * 17])
    assert "use[1], 80% used, 0.2 to spare (0.95 quantile of draws)" in study.why(1).reason
    [row] = study.summary().constraints
    assert (row["governing_member"], row["share"], row["slack"]) == ("use[1]", 0.8, approx(0.1))


@pytest.mark.parametrize(
    ("bad", "failing"),
    [([[2, 0], [2, 0], [0, 3]], "use[1]"), ([[2, 0], [0, 3]], "use[1], use[2]")],
)
def test_the_members_that_break_a_chance_alone_or_together_are_named(told, bad, failing):
    study = told([*bad, *[[0.1, 0.1]] * (20 - len(bad))])
    assert study.summary().constraints["failing_members"] == [failing]
    assert f"at {failing}, as" in study.why(1).reason


def test_the_worst_draw_has_its_own_limit(told):
    every = {"holds": {"formula": "use <= strength", "statistic": "worst"}}
    study = told([[1, 1]] * 4 + [[8, 1]], every, strength=[100] * 4 + [10])
    [row] = study.summary().constraints
    assert (row["share"], row["share_of"]) == (0.8, "worst draw")


def test_a_chance_that_fails_so_far_is_named_and_no_other_limit_holds_back_alone(told):
    stiff = {"stiff": {"formula": "sag <= 60", "statistic": "worst"}}
    study = told([[0.5, 4.65]], CHANCE | stiff, sag=[80])
    fate = study.why(1)
    assert fate.fate == "violates"
    assert "holds is undecided, but so far fails in 1 of 1 draw at use[2], 465% used" in str(fate)
    rows = study.summary().constraints
    assert (rows["failing_so_far"], rows["held_back"]) == ([1, 0], [0, 0])


def test_a_baseline_that_always_fails_is_given_up_with_one_traceback(rod, caplog):
    def broken(area, grade, load):
        raise KeyError("A")

    study = rod(evaluator=broken, baseline={"area": 100, "grade": 1})
    assert study.run(budget=100).stop_reason == "failing"
    assert caplog.text.count("Traceback") == 1
    assert len(study.sql("from evaluations")) <= 10


def test_designs_whose_scores_tie_are_not_said_to_be_alike(rod, caplog):
    study = rod(variables={"area": [100, 140], "grade": [3]}, constraints={})
    study.run(method="enumerate")
    study.choose()
    assert "cannot be told apart by their scores" in caplog.text
