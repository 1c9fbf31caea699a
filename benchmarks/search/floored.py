"""Textbook problems whose first objective has a floor, as a penalty or a minimum charge has.

Many designs then tie in it, which a smooth model does not expect.
"""

from dataclasses import replace
from functools import partial, wraps

import numpy as np
import textbook

FLOOR = 0.3
"""The floor lies at this share of the front's extent."""


def floored(formulas, _data):
    values = formulas.at(formulas.designs)[0][:, 0]
    floor = values.min() + FLOOR * np.ptp(values)

    @wraps(formulas.model)
    def model(*variables):
        (first, *others), margins = formulas.model(*variables)
        return [np.maximum(first - floor, 0), *others], margins

    return replace(formulas, model=model)()


PROBLEMS = {
    name: partial(floored, textbook.PROBLEMS[name])
    for name in ("four_bar_truss", "pressure_vessel", "coil_spring")
}
