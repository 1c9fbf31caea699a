"""Predictions and sensitivities, from results that were imported so that no search runs."""

from itertools import product

import numpy as np
import pytest

import odsql

GRID = {"width": range(1, 9), "depth": range(1, 9)}


def joist(width, depth):
    noise = np.random.default_rng([width, depth]).normal()
    return {"sag": 1000 / (width * depth**3), "noise": noise, "grade": "C24"}


def study_with(path, rows, **sections):
    sections = {
        "name": "joist",
        "variables": GRID,
        "objectives": {"area": {"minimise": "width * depth"}, "sag": "min"},
        "constraints": {"stiff": "sag <= 20", "slender": "depth <= 6 * width"},
        **sections,
    }
    study = odsql.Study(path / "s.duckdb", odsql.Problem(evaluator={"manual": True}, **sections))
    study.import_(rows)
    return study


@pytest.fixture(scope="module")
def joists(tmp_path_factory):
    known = [(w, d) for w, d in product(*GRID.values()) if (w + 2 * d) % 3 == 0]
    rows = [{"width": w, "depth": d, **joist(w, d)} for w, d in known]
    return study_with(tmp_path_factory.mktemp("joists"), rows)


def test_predictions_stand_beside_stored_results_and_are_marked(joists, command, folder):
    (folder / "asked.csv").write_text("width,depth\n2,5\n2,7\n3,2\n8,4\n1,8\n")
    before = joists.path.read_bytes()
    reply = command("predict", "asked.csv", "--db", joists.path, "--format", "json")
    stored, good, weak, heavy, _ = reply.rows
    assert (stored["sag"], stored["sag.low"], stored["sag.high"]) == (4, 4, 4)
    assert (stored["grade"], stored["odsql_evaluated"]) == ("C24", True)
    for row in (good, weak, heavy):
        assert row["sag.low"] <= joist(row["width"], row["depth"])["sag"] <= row["sag.high"]
        assert row["sag.high"] < 1.02 * row["sag.low"]
        assert row["area"] == row["area.low"] == row["width"] * row["depth"]
        assert (row["noise"], row["grade"], row["odsql_evaluated"]) == (None, None, False)
    chances = [(r["odsql_feasible_chance"], r["odsql_front_chance"]) for r in reply.rows[1:]]
    assert chances == [(1, 1), (0, 0), (1, 0), (0, 0)]
    assert "4 rows are predictions" in reply.err
    assert "No prediction of noise: the model is poor" in reply.err
    assert "slender rejects 1 variant" in reply.err
    assert joists.path.read_bytes() == before


@pytest.mark.slow
def test_values_left_out_come_from_the_preferred_variant(joists, command):
    shown = command("predict", "--from", "preferred", "depth=6", "--db", joists.path).out
    assert {"odsql_feasible_chance", "odsql_front_chance"} <= set(shown.split())
    preferred = joists.choose()[0]
    assert joists.predict({"depth": 6}, from_="preferred")["width"] == [preferred["width"]]
    with pytest.raises(odsql.InputError, match=r"give a value for width.*--from preferred"):
        joists.predict({"depth": 6})


def test_why_predicts_a_variant_that_was_not_evaluated(joists):
    fate = joists.why({"width": 2, "depth": 7})
    assert fate.fate == "not evaluated"
    assert "Predicted, with 90% intervals: area 14, sag 1.458 (" in fate.reason


def test_shares_of_variance_equal_those_of_the_whole_grid(joists, caplog):
    rows = {(row["output"], row["variable"]): row for row in joists.sensitivity()}
    width, depth = np.meshgrid(*GRID.values(), indexing="ij")
    for name, values in {"sag": 1000 / (width * depth**3), "area": width * depth}.items():
        for axis, variable in enumerate(GRID):
            first, total = values.mean(axis=1 - axis).var(), values.var(axis=axis).mean()
            found = [rows[name, variable][share] for share in ("first_order", "total")]
            assert found == pytest.approx([first / values.var(), total / values.var()], abs=0.03)
    assert [rows[name, "depth"]["model"] for name in ("area", "sag")] == ["exact", "good"]
    assert (rows["noise", "depth"]["model"], rows["noise", "depth"]["total"]) == ("poor", None)
    assert "No shares for noise: the model is poor" in caplog.text


def test_too_few_results_give_no_figures(tmp_path, caplog):
    study = study_with(tmp_path, [{"width": w, "depth": 5, **joist(w, 5)} for w in range(1, 5)])
    row = study.predict({"width": 2, "depth": 7})[0]
    assert (row["area"], row["sag"], row["odsql_front_chance"]) == (14, None, None)
    assert "has 4 results, and a model needs 8" in caplog.text
    assert set(study.sensitivity("sag")["model"]) == {"too few results"}


@pytest.mark.slow
def test_arrays_lists_inactive_variables_and_scenarios_are_predicted(tmp_path):
    def uses(post, brace, load):
        return [load / size / (1 + (brace or 0)) for size in post]

    rng, rows = np.random.default_rng(1), []
    for post in list(product(range(2, 8), repeat=2))[1:]:
        brace = int(rng.integers(3)) or None
        variant = {"post": list(post), "braced": bool(brace), "brace": brace}
        rows += [{**variant, "load": load, "use": uses(post, brace, load)} for load in (2, 3)]
    study = study_with(
        tmp_path,
        rows,
        variables={
            "post": {"values": range(2, 8), "count": 2},
            "braced": {"choices": [False, True]},
            "brace": {"values": [1, 2], "when": "braced"},
        },
        baseline={"post": 7, "braced": False},
        parameters={"load": 2},
        scenarios={"calm": {}, "storm": {"load": 3}},
        objectives={"mass": {"minimise": "sum(post)"}},
        constraints={"holds": "use <= 1"},
    )
    row = study.predict({"post": 2, "braced": False})[0]
    assert (row["post"], row["brace"], row["mass"]) == ([2, 2], None, 4)
    assert row["use"] == pytest.approx([1.5, 1.5], rel=0.05), "the storm governs"
    assert row["odsql_feasible_chance"] < 0.2
    with pytest.raises(odsql.InputError, match=r"brace=VALUE\. It applies here, but not in the"):
        study.predict({"braced": True}, from_="baseline")
    total = {row["variable"]: row["total"] for row in study.sensitivity("use[1]")}
    assert total["post[2]"] < 0.01 < 0.3 < total["post[1]"]


def test_why_takes_the_values_left_out_from_the_preferred_variant(joists, command):
    assert "on the front" in command("why", "--from", "preferred", "--db", joists.path).out
    fate = joists.why({"depth": 6}, from_="preferred")
    assert fate.variant == {"width": joists.choose()[0]["width"], "depth": 6}
    assert "NAME=VALUE" in command("why", "--db", joists.path, status=2).err


def test_a_variant_far_from_every_result_is_said_to_be(tmp_path, caplog):
    rows = [{"a": n, "b": n, "f": n**2, "g": 1 / n} for n in range(1, 12)]
    variables = {"a": range(1, 13), "b": range(1, 13)}
    study = study_with(
        tmp_path, rows, variables=variables, objectives={"f": "min", "g": "min"}, constraints={}
    )
    study.predict({"a": 12, "b": 12})
    assert "no result is near" not in caplog.text
    study.predict([{"a": 12, "b": 12}, {"a": 1, "b": 12}])
    assert "For 1 variant, the figures are rough guesses" in caplog.text
    assert "no result is near" in study.why({"a": 1, "b": 12}).reason
