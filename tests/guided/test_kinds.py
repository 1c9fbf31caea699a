"""The kinds of variables, objectives and outputs that a guided run must cope with."""

from importlib.resources import files
from random import Random

import pytest

import odsql


@pytest.mark.slow
def test_formulas_are_computed_and_inadmissible_variants_cost_nothing(guided):
    """No model could learn this price, yet its cheapest admissible variant is found at once."""
    study = guided(
        lambda a, b: {"g": -a - b},
        objectives={"price": {"minimise": "(a * 7919 + b * b * 104729) % 1009"}, "g": "min"},
        constraints={"odd": "(a + b) % 2 = 1"},
    )
    result = study.run(budget=14)
    prices = [
        (a * 7919 + b * b * 104729) % 1009 for a in range(21) for b in range(1 - a % 2, 21, 2)
    ]
    assert all((a + b) % 2 for a, b in guided.pairs(guided.calls))
    assert min(row["price"] for row in result.front) == min(prices)
    assert not len(study.sql("from variants where not admissible"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["failure", "verdict"])
def test_a_bad_region_is_avoided_although_the_objectives_lead_into_it(guided, kind):
    def partial(a, b):
        if kind == "failure" and a > 20:
            raise RuntimeError("no convergence")
        return {"f": b - a, "g": (b - 30) ** 2 - a, "stable": a <= 20}

    variables = {"a": range(41), "b": range(41)}
    result = guided(partial, variables=variables, constraints={"ok": "stable"}).run(budget=50)
    assert sum(a > 20 for a, _ in guided.pairs(guided.calls)[20:]) <= 10
    assert sum(row["a"] == 20 for row in result.front) >= 12


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_vast_penalty_is_learnt_as_a_failure(guided):
    def penalised(a, b):
        return guided.bowls(a, b) if a + b < 26 else {"f": 1e308, "g": 1e30}

    assert set(guided.pairs(guided(penalised).run(budget=30).front)) == guided.front


@pytest.mark.slow
def test_a_small_passing_region_is_found_without_a_margin_to_follow(guided):
    def island(a, b):
        return {"f": a, "g": b, "inside": abs(a - 12) <= 2 and abs(b - 7) <= 2}

    result = guided(island, constraints={"ok": "inside"}).run(budget=60)
    assert guided.pairs(result.front) == [(10, 5)]


@pytest.mark.slow
def test_catalogue_rows_are_modelled_by_their_columns_and_not_their_order(guided):
    sizes = [(width, depth) for width in range(1, 21) for depth in range(1, 21)]
    Random(0).shuffle(sizes)
    rows = [{"name": f"{w}x{d}", "width": w, "depth": d} for w, d in sizes]
    study = guided(
        lambda bar: {"f": (bar["width"] - 13) ** 2 + (bar["depth"] - 6) ** 2},
        variables={"bar": {"catalogue": rows, "key": "name"}},
        objectives={"f": "min"},
    )
    assert study.run(budget=20).preferred["bar"] == "13x6"


@pytest.mark.slow
def test_unordered_choices(guided):
    prices = {"oak": 7, "ash": 3, "elm": 0, "fir": 5, "yew": 9}
    study = guided(
        lambda wood, a: {"f": prices[wood] + (a - 12) ** 2},
        variables={"wood": {"choices": list(prices)}, "a": range(40)},
        objectives={"f": "min"},
    )
    best = study.run(budget=22).preferred
    assert (best["wood"], best["a"]) == ("elm", 12)


@pytest.mark.slow
def test_continuous_variables_are_searched_to_their_resolution(guided):
    study = guided(
        lambda a, b: {"f": -((a - 0.3217) ** 2) - (b - a - 0.25) ** 2},
        variables={name: {"from": 0.0, "to": 1.0, "resolution": 1e-4} for name in "ab"},
        objectives={"f": "max"},
    )
    result = study.run()
    assert result.stop_reason == "local"
    assert guided.pairs(result.front) == [pytest.approx((0.3217, 0.5717), abs=1e-9)]
    assert result.evaluated < 150


@pytest.mark.slow
def test_eight_objectives(guided):
    def distances(a, b):
        return {f"f{j}": (a - 2 * j) ** 2 + (j + 1) * (b - 8) ** 2 for j in range(8)}

    study = guided(distances, objectives={f"f{j}": "min" for j in range(8)})
    assert set(guided.pairs(study.run(budget=32).front)) == {(a, 8) for a in range(15)}


def test_constant_outputs_end_with_every_variant_on_the_front(guided):
    study = guided(lambda a, b: {"f": 0, "g": 5}, variables={"a": range(6), "b": range(6)})
    result = study.run()
    assert (result.stop_reason, len(result.front)) == ("complete", 36)


@pytest.mark.slow
def test_stepped_outputs(guided):
    result = guided(lambda a, b: {"f": (a + b) // 8, "g": (40 - a + b) // 8}).run(budget=30)
    assert {(row["f"], row["g"]) for row in result.front} == {(0, 4), (1, 3), (2, 2)}


@pytest.mark.slow
def test_noisy_outputs_end_near_the_true_front(guided):
    def noisy(a, b):
        noise = Random(21 * a + b)
        return {name: value + noise.gauss(0, 2) for name, value in guided.bowls(a, b).items()}

    result = guided(noisy).run()
    assert result.stop_reason == "local"
    assert result.evaluated < 150
    assert {a for a, _ in guided.pairs(result.front)} >= set(range(6, 13))
    assert all(abs(b - 8) <= 2 for _, b in guided.pairs(result.front))


@pytest.mark.slow
def test_thirty_variables_on_a_grid_of_ten_to_the_forty(guided):
    study = guided(
        lambda **x: {"f": sum((-1) ** i * value for i, value in enumerate(x.values()))},
        variables={f"x{i}": range(22) for i in range(30)},
        objectives={"f": "min"},
    )
    assert study.problem.size > 10**40
    assert study.run(budget=50).preferred["f"] <= -0.95 * 15 * 21


@pytest.mark.slow
def test_the_25_bar_truss_comes_within_a_hundredth_of_the_published_weight(folder):
    problem = odsql.Problem.load(str(files("odsql.examples") / "truss25" / "odsql.toml"))
    result = odsql.Study("truss.duckdb", problem).run(budget=110)
    assert 484.85 <= result.preferred["weight"] <= 1.01 * 484.85
