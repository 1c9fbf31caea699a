"""With noise, a filter is judged as a constraint is: by the 90% bound of its margin's mean."""

import pytest

STRESSES = (90, 110, 90, 110, 100)  # The bounds of their mean are 93.1 and 106.9.


@pytest.fixture
def measured(rod):
    study = rod(noisy=True, evaluator={"manual": True})
    variant = {"area": 120, "grade": 3}
    study.import_([variant | {"stress": each, "stretch": 202 - each} for each in STRESSES])
    return study


def test_a_filter_limits_the_mean_of_its_whole_margin(measured):
    verdicts = {
        "stress <= 107": True,
        "stress <= 106": False,
        "not stress > 106": False,
        "not (stress > 107 or grade < 3)": True,
        "stress between 93 and 107 and grade in (1, 3)": True,
        "stress not between 0 and 94": False,
        "abs(stress - 100) <= 8": False,  # It errs by 8 on average, though its mean is 100.
        "abs(stress - 100) <= 12": True,
        "stress <= stretch": False,  # Either bound of one is below the same bound of the other.
        "stress + stretch <= 202": True,
        "(select stress) <= 107": False,  # No constraint could say this, so each draw is judged.
    }
    assert {where: bool(measured.front(where=where)) for where in verdicts} == verdicts


def test_a_satisfactory_level_limits_the_mean_too(measured):
    found = [len(measured.front(satisfactory={"stress": level})) for level in (106, 107)]
    assert found == [0, 1]
