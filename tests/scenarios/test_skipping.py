"""What `guided` may skip, against brute force and without a study."""

from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odsql.search.base import Axis, Outcome, Space
from odsql.search.enumeration import GivenPoints
from odsql.search.scenario_history import ScenarioHistory
from odsql.search.scenarios import OverScenarios

VARIANTS, SCENARIOS = 6, 3
SPACE = Space((Axis(VARIANTS),), exact=(False, False), graded=(True,))
CASES = list(product(range(VARIANTS), range(SCENARIOS)))

small = st.integers(-2, 2).map(float)
outcomes = st.builds(
    Outcome, st.tuples(small, small), st.tuples(st.sampled_from([-2, -1, 0, 0, 1]))
)
tables = st.lists(outcomes, min_size=len(CASES), max_size=len(CASES))
overs = st.sampled_from(["worst", "worst", "mean", 0, 2])


class Listening(GivenPoints):
    def __init__(self, points):
        super().__init__(points)
        self.told = []

    def tell(self, point, outcome):
        self.told.append((point, outcome))


def front(objectives):
    def beats(a, b):
        return a != b and all(x <= y for x, y in zip(a, b, strict=True))

    return {
        v for v, own in objectives.items() if not any(beats(o, own) for o in objectives.values())
    }


def true_objectives(table, over):
    found = {}
    for variant in range(VARIANTS):
        each = [table[variant, scenario] for scenario in range(SCENARIOS)]
        if all(one.feasible for one in each):
            columns = zip(*(one.objectives for one in each), strict=True)
            found[variant] = tuple(
                max(f) if how == "worst" else sum(f) / SCENARIOS if how == "mean" else f[how]
                for f, how in zip(columns, over, strict=True)
            )
    return found


@settings(max_examples=80)
@given(tables, st.tuples(overs, overs), st.sets(st.sampled_from(CASES), max_size=8), st.randoms())
def test_skipping_loses_no_member_of_the_front(results, over, stored, random):
    table, paid, flying = dict(zip(CASES, results, strict=True)), sorted(stored), []
    search = OverScenarios(SPACE, SCENARIOS, over, [(c, table[c]) for c in paid], skips=True)
    method = Listening((v,) for v in range(VARIANTS) if v not in {case[0] for case in stored})
    search.wrap(method)
    while flying := flying + [case for case, _ in search.propose(3 - len(flying))]:
        paid.append(flying.pop(random.randrange(len(flying))))
        search.tell(paid[-1], table[paid[-1]])

    told, true = [*search.known, *method.told], true_objectives(table, over)
    assert search.stop_reason == "complete"
    assert len(set(paid)) == len(paid)
    assert sorted(point for point, _ in told) == [(v,) for v in range(VARIANTS)]
    assert {(v, s) for v in front(true) for s in range(SCENARIOS)} <= set(paid)
    assert front({v: each.objectives for (v,), each in told if each.feasible}) == front(true)


def test_the_scenario_that_failed_nearby_goes_first():
    history = ScenarioHistory(Space((Axis(100),), (False,), (True,)), 3, ["worst"])
    passes, fails = Outcome((1.0,), (-1.0,)), Outcome((1.0,), (1.0,))
    history.add((0,), {0: passes, 1: fails})
    history.add((99,), {0: passes, 1: passes, 2: fails})
    assert [history.likeliest((x,), [0, 1, 2]) for x in (5, 95)] == [2, 2]
    history.add((2,), {2: passes, 1: fails})
    assert [history.likeliest((x,), [0, 1, 2]) for x in (5, 95)] == [1, 2]


def test_a_skipped_scenario_is_estimated_member_by_member():
    def outcome(sag, *uses):
        margins = tuple(use - 1 for use in uses)
        limits = ((1.0, 1.0),)
        return Outcome((sag,), (max(margins),), True, (margins,), limits, ((sag,),))

    history = ScenarioHistory(Space((Axis(9),), (False,), (True,)), 2, ["worst"])
    history.add((0,), {0: outcome(2.0, 0.8, 0.2), 1: outcome(3.0, 0.4, 0.6)})
    estimate = history.estimate((1,), {0: outcome(4.0, 1.5, 0.7)}, {})
    assert estimate.objectives == estimate.member_objectives[0] == pytest.approx((6.0,))
    assert estimate.member_margins[0] == pytest.approx((0.5, 1.1))
    assert estimate.margins == pytest.approx((1.1,))


def after_an_added_scenario(passes_from):
    """Return the cases evaluated, where variant v costs v, and all passed the first scenario."""

    def result(variant, scenario):
        return Outcome((variant, variant), (float(scenario > 0 and variant < passes_from),))

    known = [((v, 0), result(v, 0)) for v in reversed(range(VARIANTS))]
    search, paid = OverScenarios(SPACE, 2, ["worst"] * 2, known, skips=True), []
    assert [len(each.known) for each in search.hints] == [VARIANTS]
    assert (search.known, search.pending) == ([], [])
    search.wrap(Listening([(4,)]))
    while proposals := search.propose(1):
        paid.append(proposals[0].point)
        search.tell(paid[-1], result(*paid[-1]))
    return paid


def test_an_added_scenario_that_the_best_design_passes_rules_out_the_others():
    assert after_an_added_scenario(passes_from=0) == [(0, 1)]


def test_once_the_best_design_fails_an_added_scenario_the_method_goes_before_the_rechecks():
    assert after_an_added_scenario(passes_from=2) == [(0, 1), (4, 1), (1, 1), (2, 1)]
