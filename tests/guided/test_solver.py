"""The trust region's models and steps, the policy, and what the history makes of outcomes."""

import json
from functools import partial

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from odsql.search.base import Aim, Axis, Outcome, Screening, Settings, Space
from odsql.search.guided import Guided
from odsql.search.guided.history import History, penalties
from odsql.search.guided.policy import Policy
from odsql.search.guided.solving import TrustRegion
from odsql.search.guided.tuning import Tuning
from odsql.surrogates.local import LocalFit, LocalProcess, LocalProcesses

FINE = Axis(2001, numbers=lambda positions: positions[:, None] / 1000 - 1)
WALLS = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]


def cornered(point, *, listed=True):
    """The least value is 0, at the origin, where eight limits bind."""
    margins = tuple((WALLS @ (np.array(point) / 1000 - 1)).tolist())
    value = sum((margin - 1) ** 2 - 1 for margin in margins)
    if listed:
        return Outcome((value,), (max(margins),), member_margins=(margins,))
    return Outcome((value,), margins)


def drive(space, outcome_at, count, *, batch=1, resumes=False, aim=None):
    known, search = [], Guided(space, Settings(preference=aim), [], [], None)
    while len(known) < count:
        for point, _ in search.propose(batch):
            known.append((point, outcome_at(point)))
            search.tell(*known[-1])
        if resumes:
            search = Guided(space, Settings(), known, [], json.loads(json.dumps(search.state())))
    return known


@pytest.fixture
def solver_alone(monkeypatch):
    """Other generators get only the turns that the solver passes on."""
    monkeypatch.setattr(TrustRegion, "claim", lambda _: 1e9)


def least(known):
    return min(outcome.objectives[0] for _, outcome in known if outcome.feasible)


def fitted(offsets, values, updates=8):
    fit = LocalFit.first(offsets.shape[1])
    for _ in range(updates):
        fit = LocalProcess(fit, offsets, values).improved()
    return LocalProcess(fit, offsets, values)


def test_local_models_have_the_gradients_that_they_claim():
    rng = np.random.default_rng(0)
    offsets, at, reach = rng.normal(size=(12, 3)), rng.normal(size=3), np.array([2.0])
    fit = LocalFit(np.log([1, 0.5, 0.3, 0.8, 0.01, 0.02]), rng.normal(size=3))
    processes = LocalProcesses([LocalProcess(fit, offsets, rng.normal(size=13))], offsets)
    value, slopes = processes.with_slopes(at, reach)
    numeric = approx_fprime(at, lambda x: processes.with_slopes(x, reach)[0][0], 1e-6)
    mean, deviation = processes.predict(at[None])
    assert slopes[0] == pytest.approx(numeric, rel=1e-3)
    assert value == pytest.approx((mean + 2 * deviation)[0])
    processes.assume(at[None], np.array([True]))
    assert processes.predict(at[None])[0] == pytest.approx(mean)
    assert processes.predict(at[None])[1] < 0.9 * deviation


def test_an_output_of_three_variables_in_forty_is_learnt_from_twenty_results():
    offsets = np.random.default_rng(0).normal(size=(70, 40)) / 40**0.5
    values = offsets[:, :3] @ [3, -2, 1]
    process = fitted(offsets[:20], np.append(0, values[:20]), updates=20)
    predicted = LocalProcesses([process], offsets[:20]).predict(offsets[20:])[0][0]
    assert np.std(predicted - values[20:]) < 0.1 * np.std(values)


def spelled_both_ways(count):
    """Search with the eight limits as one list, and as single outputs."""
    listed, singly = (Space((FINE,) * 8, (False,), (True,) * limits) for limits in (1, 8))
    return drive(listed, cornered, count), drive(singly, partial(cornered, listed=False), count)


@pytest.mark.slow
def test_eight_limits_that_bind_at_once_are_followed_however_they_are_spelled():
    assert max(map(least, spelled_both_ways(26))) < 0.05


def test_the_solver_takes_the_same_steps_for_a_list_and_for_single_outputs(solver_alone):
    as_list, singly = spelled_both_ways(20)
    assert [point for point, _ in as_list] == [point for point, _ in singly]


@pytest.mark.slow
def test_batches_resume_alike_and_reach_the_corner():
    space = Space((FINE,) * 8, (False,), (True,))
    unbroken = drive(space, cornered, 32, batch=4)
    assert least(unbroken) < 0.1
    assert drive(space, cornered, 20, batch=4, resumes=True) == unbroken[:20]


def test_a_formula_objective_and_a_rule_are_solved_together():
    """The largest sum within a ball of radius 1 is the square root of 8."""

    def rules(points):
        return ((points / 1000 - 1) ** 2).sum(axis=1, keepdims=True) - 1

    def screen(points):
        return Screening(rules(points)[:, 0] <= 0, -(points / 1000 - 1).sum(axis=1, keepdims=True))

    def outcome_at(point):
        return Outcome(tuple(screen(np.array([point])).objectives[0]), (point[0] - 1900.0,))

    space = Space((FINE,) * 8, (True,), (True,), screen=screen, rules=rules)
    known = drive(space, outcome_at, 20)
    assert screen(np.array([point for point, _ in known])).admissible.all()
    assert least(known) < -0.99 * 8**0.5


def test_turns_go_to_the_generator_that_gains():
    policy, turns = Policy(["idle", "busy"], Tuning()), []
    for _ in range(60):
        turns.append(name := policy.order({"idle": 2, "busy": 1})[0])
        policy.reward(name, float(name == "busy"))
    assert turns[0] == "idle"
    assert 0 < turns[20:].count("idle") < 8


@pytest.mark.parametrize(
    ("values", "count"),
    [
        ([1.2, 1e10], 1),
        ([1.2, 1.5, 1e10, 1e10 + 7, 1e30], 3),
        ([1, 2, 3, 4, 9999, 9999], 2),
        ([1, 2, 3, 4, 9999], 0),
        ([1e-12, 1e-6, 1e-3, 1, 40, 900], 0),
        ([5e9, 6e9, 7e9, 1e10], 0),
        ([0, 0, 1, 1], 0),
    ],
)
def test_penalty_values_are_told_from_large_results(values, count):
    expected = [False] * (len(values) - count) + [True] * count
    assert penalties(np.array(values, float)).tolist() == expected


def test_a_history_that_grows_equals_one_that_is_read_at_once():
    space = Space((Axis(9),), (False,), (True,))
    lists = [(), (1.0, -2.0), (-1.0, -3.0), (-1.0, -2.0), (-4.0, -1.0, -2.0), (-1.0,)]
    values = [0, 1e12, 3.0, 2.0, 1.0, 1.5]
    known = [
        ((row,), Outcome((value,), (max(each),), member_margins=(each,)) if each else Outcome())
        for row, (value, each) in enumerate(zip(values, lists, strict=True))
    ]
    growing = History(space, [])
    for count, pair in enumerate(known, start=1):
        growing.add(*pair)
        whole = History(space, known[:count])
        np.testing.assert_array_equal(growing.outputs, whole.outputs)
        assert growing.front.tolist() == whole.front.tolist()
    assert (growing.failed.tolist(), growing.front.tolist()) == ([True] * 2 + [False] * 4, [4])


def test_steps_keep_to_an_equation(solver_alone):
    signs, best = np.array([1, -1, 1, 1, -1, 1]), np.array([300, 1700, 1500, 900, 800, 1800])

    def rules(points):
        return np.abs((points - best) @ signs)[:, None] - 1e-9

    def screen(points):
        return Screening(rules(points)[:, 0] <= 0, np.full((len(points), 1), np.nan))

    space = Space((FINE,) * 6, (False,), screen=screen, rules=rules)
    known = drive(space, lambda point: Outcome((((point - best - 200 * signs) ** 2).sum(),)), 26)
    assert screen(np.array([point for point, _ in known])).admissible.all()
    assert least(known) < 1.02 * 6 * 200**2


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(6))
def test_the_solver_takes_any_kind_of_variable_and_output(solver_alone, seed):
    rng = np.random.default_rng(seed)
    table = np.exp(rng.normal(size=(20, 3)))
    axes = (
        Axis(10**12, numbers=lambda positions: positions[:, None] + 1e-3),
        Axis(20, numbers=lambda positions: table[positions]),
        *(FINE, Axis(1), Axis(2), Axis(7), Axis(3, ordered=False)),
    )
    slopes, objectives = rng.normal(size=(5, 7)) / [axis.size for axis in axes], 1 + seed % 3

    def outcome_at(point):
        a, b, c, d, e = (slopes @ point).tolist()
        if point[5] == 3:
            return Outcome()
        values = (1e-12 * a * a, round(3 * b), 5.0)[:objectives]
        peaks = tuple((value - 1, value) for value in values)
        margins = (np.exp(20 * c) - 1e3, float(d > 0.8), 0.0, np.inf if e > 1 else e - 0.5)
        return Outcome(values, margins, member_objectives=peaks)

    space = Space(axes, (False,) * objectives, (True, False, True, True))
    aim = Aim((1.0, 0.0, 2.0)[:objectives]) if seed > 3 else None
    points = np.array([p for p, _ in drive(space, outcome_at, 24, batch=1 + seed % 2, aim=aim)])
    assert len(np.unique(points, axis=0)) == 24
    assert ((points >= 0) & (points < [axis.size for axis in axes])).all()
