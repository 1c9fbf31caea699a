"""The models themselves: catalogues, rough values and related results."""

import numpy as np
import pytest

from odsql.search.base import Axis
from odsql.surrogates.features import Encoder
from odsql.surrogates.validation import Surrogate


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def catalogue(numbers, codes):
    return Encoder([Axis(len(numbers), numbers=numbers.__getitem__, categories=codes.__getitem__)])


def test_a_catalogue_is_modelled_through_late_and_text_columns_in_any_order(rng):
    numbers, codes = rng.uniform(1, 2, (200, 9)), rng.integers(3, size=(200, 2))
    values = numbers[:, 8] * numbers[:, 7] * np.array([1, 3, 2])[codes[:, 1]]
    rows = np.arange(200)[:, None]
    model = Surrogate(catalogue(numbers, codes), rows[:30], values[:30], quick=True)
    assert model.median(rows[30:]) == pytest.approx(values[30:], rel=0.05)
    encoded, reversed_ = catalogue(numbers, codes), catalogue(numbers[:, ::-1], codes[:, ::-1])
    assert np.array_equal(encoded(rows).values, reversed_(rows).values)


def test_of_very_many_columns_each_group_of_like_ones_is_kept(rng):
    causes = rng.uniform(1, 2, (100, 2))
    numbers = np.column_stack([causes[:, :1] + rng.uniform(0, 0.1, (100, 80)), causes[:, 1]])
    features = catalogue(numbers, np.empty((100, 0), int))(np.arange(100)[:, None]).values[0]
    assert len(features) < 50
    assert max(np.corrcoef(feature, causes[:, 1])[0, 1] for feature in features) > 0.999


def test_a_variable_that_the_results_hardly_vary_gets_wide_intervals():
    def law(points):
        return (points[:, 0] + 1.0) ** 2 / (points[:, 1] + 4)

    points = np.array([(a, 5) for a in range(15)])
    model = Surrogate(Encoder([Axis(16), Axis(6)]), points, law(points), quick=True)
    asked = np.array([(7, 5), (7, 4), (7, 0)])
    _, low, high = model.predict(asked).interval()
    assert model.r2 > 0.99
    assert high[0] < 1.02 * low[0]
    assert (low[1:] < law(asked)[1:]).all()
    assert (law(asked)[1:] < high[1:]).all()


def test_intervals_on_noisy_measurements_hold_what_they_claim(rng):
    points = rng.integers(8, size=(450, 3))
    values = rng.normal(size=8)[points[:, 0]] + points[:, 1] / 4 + rng.normal(0, 0.3, 450)
    encoder = Encoder([Axis(8, ordered=False), Axis(8), Axis(8, ordered=False)])
    model = Surrogate(encoder, points[:50], values[:50])
    _, low, high = model.predict(points[50:]).interval()
    assert 0.8 <= ((low <= values[50:]) & (values[50:] <= high)).mean() <= 0.98
    assert 0.6 < model.r2 < 0.95


def test_variables_that_only_moved_together_get_wide_intervals_when_they_part():
    def law(points):
        return (points[:, 0] + 4.0) / (points[:, 1] + 4) ** 3

    points = np.array([(a, a) for a in range(16)])
    model = Surrogate(Encoder([Axis(16), Axis(16)]), points, law(points), quick=True)
    asked = np.array([(7, 7), (7, 9), (2, 12), (12, 4)])
    _, low, high = model.predict(asked).interval()
    assert high[0] < 1.02 * low[0]
    assert (low[1:] < law(asked)[1:]).all()
    assert (law(asked)[1:] < high[1:]).all()


def test_a_check_that_has_always_held_may_still_fail():
    points = np.array([(a, 5) for a in range(12)])
    margins = -np.exp(-points[:, 0] / 3)
    model = Surrogate(Encoder([Axis(12), Axis(6)]), points, margins, quick=True, margin=True)
    near, far = model.predict(np.array([(3, 5), (11, 0)])).chance_below(0)
    assert far < 0.9 < near


def test_values_that_were_all_alike_may_differ_far_from_them():
    model = Surrogate(Encoder([Axis(100)]), np.arange(8)[:, None], np.full(8, 3.0))
    median, low, high = model.predict(np.array([[4], [99]])).interval()
    assert list(median) == [3, 3]
    assert high[0] - low[0] < 1e-3
    assert low[1] < 2 < 4 < high[1]
