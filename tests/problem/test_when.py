"""Variables that do not always apply: one variant is one evaluation, whatever is inactive."""

import json

import pytest

import odsql
from odsql import InputError
from odsql.search.registry import METHODS

PIPES = [{"name": "P1", "area": 1.0}, {"name": "P2", "area": 2.0}, {"name": "P3", "area": 4.0}]
VARIABLES = {
    "post": [1, 2, 3],
    "braced": {"choices": [False, True]},
    "brace": {"catalogue": PIPES, "when": "braced"},
    "gusset": {"values": [5, 8], "when": "brace.area > 3"},
}
OBJECTIVES = {"mass": {"minimise": "3 * post + coalesce(brace.area, 0)"}, "sway": "min"}
VARIANTS = [
    (post, brace is not None, brace, gusset)
    for post in (1, 2, 3)
    for brace, gusset in ((None, None), ("P1", None), ("P2", None), ("P3", 5), ("P3", 8))
]


def analyse(post, braced, brace, gusset=None):
    return {"sway": 12 / (post + (brace["area"] if braced else 0) + (gusset or 0) / 10)}


@pytest.fixture
def bay(study_of):
    def make(**sections):
        return study_of(analyse, **{"variables": VARIABLES, "objectives": OBJECTIVES, **sections})

    return make


def evaluated(calls):
    return [(c["post"], c["braced"], c["brace"] and c["brace"]["name"], c["gusset"]) for c in calls]


def true_front():
    points = {}
    for variant in VARIANTS:
        post, braced, brace, gusset = variant
        pipe = next((row for row in PIPES if row["name"] == brace), None)
        mass = 3 * post + (pipe["area"] if pipe else 0)
        points[variant] = (mass, analyse(post, braced, pipe, gusset)["sway"])
    return {
        variant
        for variant, point in points.items()
        if not any(a <= point[0] and b <= point[1] and (a, b) != point for a, b in points.values())
    }


@pytest.mark.parametrize("method", sorted(METHODS))
def test_each_method_reaches_both_sides_and_pays_once(bay, study_of, method):
    result = bay().run(method=method, budget=36)
    paid = evaluated(study_of.calls)
    assert len(set(paid)) == len(paid) == result.checked
    assert set(paid) <= set(VARIANTS)
    assert {braced for _, braced, _, _ in paid} == {False, True}
    if method != "walk":
        assert {tuple(row[name] for name in VARIABLES) for row in result.front} == true_front()


def test_formulas_alone_enumerate_each_variant_once(folder):
    problem = odsql.Problem(
        name="bays",
        variables={
            "braced": {"choices": [False, True], "count": 2},
            "brace": {"catalogue": PIPES, "count": 2, "when": "braced"},
        },
        objectives={"steel": {"maximise": "sum(if(braced, brace.area, 0))"}},
        constraints={"alike": "count_distinct(brace) <= 1"},
    )
    study = odsql.Study(problem=problem)
    assert study.check().rows == [("all", "braced, brace", 16, 10)]
    first, second = study.run(method="enumerate"), study.run(method="enumerate")
    assert (first.evaluated, second.evaluated, second.front["brace"]) == (10, 0, [["P3", "P3"]])
    assert study.evaluate({"braced": [True, False], "brace": "P2"})["brace"] == [["P2", None]]


def test_no_command_needs_or_heeds_an_inactive_value(bay, study_of):
    study = bay()
    for extra in ({"brace": None}, {"brace": "P2", "gusset": 8}):
        assert study.evaluate({"post": 1, "braced": False, **extra})["brace"] == [None]
    assert evaluated(study_of.calls) == [(1, False, None, None)]
    with pytest.raises(InputError, match="no value for gusset"):
        study.evaluate({"post": 1, "braced": True, "brace": "P3"})


def test_an_edit_of_the_catalogue_spares_the_variants_without_it(bay):
    bay().run()
    pipes = [{**row, "area": row["area"] + 0.5, "price": 1} for row in PIPES]
    result = bay(variables=VARIABLES | {"brace": {"catalogue": pipes, "when": "braced"}}).run()
    assert (result.evaluated, result.reused) == (12, 3)


@pytest.mark.slow
def test_results_count_when_a_condition_is_added_and_again_when_it_goes(bay):
    always = {"post": [1], "braced": VARIABLES["braced"], "brace": {"catalogue": PIPES}}
    sometimes = always | {"brace": VARIABLES["brace"]}
    results = [bay(variables=each).run(same_model=True) for each in (always, sometimes, always)]
    assert [(r.checked, r.evaluated) for r in results] == [(6, 6), (4, 0), (6, 0)]


def test_a_result_without_a_variable_does_not_count_once_it_applies(bay):
    variables = {"post": [1], "braced": {"choices": [False]}, "brace": VARIABLES["brace"]}
    bay(variables=variables).run()
    study = bay(variables=variables | {"brace": {"catalogue": PIPES}})
    assert study.run().evaluated == 3
    reasons = study.sql("select odsql_outdated from evaluations where brace is null").rows
    assert reasons == [("'brace' applies now, but was inactive",)]


def test_a_stage_holds_what_was_inactive_before(bay):
    study = bay(stages=[{"vary": ["post"], "start": {"braced": False}}, {"vary": ["braced"]}])
    result = study.run()
    assert result.checked == 2
    assert set(result.front["brace"]) == {None, "P2"}
    scope = study.sql("select scope from _odsql.runs where stage = 1").rows[0][0]
    assert json.loads(scope) == {"braced": False}


def test_check_counts_variants_and_names_the_formulas_that_go_null(bay, caplog):
    limits = {"thin": "sway * brace.area <= 99", "guarded": "not braced or brace.area > 0"}
    objectives = OBJECTIVES | {"price": {"minimise": "2 * plate"}}
    study = bay(constraints=limits, objectives=objectives, formulas={"plate": "gusset + 1"})
    assert study.check()["variants"] == [len(VARIANTS)]
    named = [record.getMessage().split(" = ")[0] for record in caplog.records]
    assert named == ["constraints.thin", "formulas.plate", "objectives.price"]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (
            {
                "post": {"values": [1], "when": "gusset > 5"},
                "braced": {"choices": [True], "when": "post > 0"},
            },
            "cycle: .*gusset depends on brace",
        ),
        ({"post": {"values": [1], "when": "post > 0"}}, "cycle: post depends on post"),
        ({"post": {"values": [1], "when": "sway > 0"}}, "'sway' is neither"),
        ({"brace": {"catalogue": PIPES, "when": "post + 1"}}, "not true or false"),
        ({"braced": {"choices": [True], "count": 2}}, "2 members, but 'brace' is not an array"),
    ],
)
def test_a_wrong_condition_is_refused(bay, variables, message):
    with pytest.raises(InputError, match=message):
        bay(variables=VARIABLES | variables)


def test_a_grid_that_is_huge_only_by_its_inactive_variables_is_enumerated(folder):
    sizes = {
        f"x{n}": {"from": 1, "to": 9, "step": 1, "count": 2, "when": f"system = {n}"}
        for n in range(4)
    }
    total = " + ".join(f"coalesce(sum({name}), 0)" for name in sizes)
    problem = odsql.Problem(
        name="systems",
        variables={"system": {"choices": list(range(4))}, **sizes},
        objectives={"f": {"minimise": f"{total} - system"}},
        constraints={"some": "system > 0"},
    )
    study = odsql.Study(problem=problem)
    assert problem.size > 10**8
    assert study.check().rows[0][2:] == (4 * 81, 3 * 81)
    result = study.run(method="enumerate")
    assert (result.checked, result.preferred["x3"]) == (3 * 81, [1, 1])
