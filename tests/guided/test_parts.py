"""The search's mathematics against independent references, and its saved state."""

import json

import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime

from odsql.search.base import Axis, Outcome, Settings, Space
from odsql.search.guided import Guided
from odsql.search.guided.acquisition import Acquisition, Prediction
from odsql.search.guided.boxes import BoxDecomposition
from odsql.search.guided.history import History
from odsql.surrogates import kernel
from odsql.surrogates.features import LOGARITHMIC, Encoder
from odsql.surrogates.likelihood import Likelihood
from odsql.surrogates.priors import LAWFUL, ROUGH
from odsql.surrogates.validation import Surrogate
from odsql.surrogates.warps import Warp

FROM_ONE = Axis(30, numbers=lambda positions: positions[:, None] + 1.0)
PLANE = Space((Axis(25), Axis(25)), (False, False), (True,))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def scorer_of(vectors):
    known = [((row, 0), Outcome(tuple(vector), (0.0,))) for row, vector in enumerate(vectors)]
    acquisition = Acquisition(History(PLANE, known))

    def score(means, deviation):
        deviations, none = np.full((2, len(means)), deviation), np.empty((0, len(means)))
        objectives = np.array(means, float).T
        return acquisition(Prediction(objectives, deviations, [Warp(), Warp()], none, none))

    return score


def outcome_at(point):
    a, b = point
    if (a + 2 * b) % 11 == 0:
        return Outcome()
    return Outcome((a + (b - 9) ** 2 / 9, (a - 20) ** 2 + b * (a % 3)), (a + 3.0 * b - 40,))


@pytest.mark.parametrize(("ridge", "prior"), [([], ROUGH), ([0.5, 1, -2, 0], LAWFUL)])
def test_the_likelihood_has_the_gradient_that_it_claims(rng, ridge, prior):
    points = Encoder([FROM_ONE, Axis(30), Axis(30, ordered=bool(ridge))])(
        rng.integers(30, size=(15, 3))
    )
    likelihood, values = Likelihood(points, LOGARITHMIC), rng.normal(size=15)
    parameters = np.concatenate([kernel.uniform(kernel.NOISY, 3) + rng.normal(size=9) / 3, ridge])
    numeric = approx_fprime(parameters, lambda p: likelihood.cost(p, values, prior)[0], 1e-6)
    assert likelihood.cost(parameters, values, prior)[1] == pytest.approx(numeric, abs=1e-3)


def test_a_power_law_is_learnt_from_ten_points(rng):
    encode, points = Encoder([FROM_ONE] * 3), rng.integers(30, size=(60, 3))
    values = ((points + 1.0) ** [1, -3, 0.5]).prod(axis=1)
    assert Surrogate(encode, points[:10], values[:10]).median(points[10:]) == pytest.approx(
        values[10:], rel=0.01
    )


@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
def test_the_boxes_fill_what_the_front_leaves_undominated(rng, objectives):
    members = moocore.filter_dominated(rng.integers(1, 9, size=(40, max(objectives, 2))) / 10)
    members = members[:, :objectives] if objectives > 1 else members[:1, :1]
    lower, upper = np.clip(BoxDecomposition.of(members).boxes, 0, 1)
    dominated = moocore.hypervolume(members, ref=1) if objectives > 1 else 1 - members[0, 0]
    assert (upper - lower).prod(axis=1).sum() == pytest.approx(1 - dominated)


def test_a_sure_candidate_is_worth_the_hypervolume_that_it_adds():
    front, candidates = [[0, 1], [0.5, 0.5], [1, 0]], [[0.2, 0.3], [0.7, 0.1], [0.6, 0.6]]
    added = [moocore.hypervolume([*front, each], ref=1.1) - 0.46 for each in candidates]
    scores = scorer_of(front)(candidates, 1e-6)
    assert np.exp(scores.gain) == pytest.approx(added, rel=0.05, abs=1e-6)
    assert np.exp(scores.chance) == pytest.approx([1, 1, 0], abs=0.05)


def test_a_value_that_many_variants_share_is_not_expected_to_be_beaten():
    front, level = [[0, 1], [1, 0]], [[0, 2 + row] for row in range(9)]
    candidates = [[0, 1.5], [-0.5, 1.5]]
    single = np.exp(scorer_of(front)(candidates, 0.02).chance)
    shared = np.exp(scorer_of(front + level)(candidates, 0.02).chance)
    assert single == pytest.approx([0.5, 1], abs=0.05)
    assert shared == pytest.approx([0, 1], abs=0.05)


@pytest.mark.slow
def test_a_search_resumed_again_and_again_goes_on_alike():
    def drive(seed, resumes, steps):
        known, search = [], Guided(PLANE, Settings(seed=seed), [], [], None)
        while len(known) < steps and (proposals := search.propose(1)):
            known.append((proposals[0].point, outcome_at(proposals[0].point)))
            search.tell(*known[-1])
            if resumes and len(known) % 4 == 1:
                state = json.loads(json.dumps(search.state()))
                search = Guided(PLANE, Settings(seed=seed), known, [], state)
        return known, search.stop_reason

    unbroken = drive(1, False, 500)
    assert unbroken[1] == "local"
    assert drive(1, True, 500) == unbroken
    assert drive(2, False, 8)[0] != unbroken[0][:8]
