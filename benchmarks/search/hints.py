"""The textbook problems in a study that holds the results of a coarse or a misleading model."""

import zlib
from dataclasses import replace
from functools import partial

import numpy as np
import textbook

COARSE_EVALUATIONS = 90


def coarse(formulas):
    """Return the formulas as a coarse model gives them. Each output is 5 to 25% too large, by a
    wave of its own across the grid, and each limit is off by that share of its usual margin."""
    rng = np.random.default_rng(zlib.crc32(formulas.model.__name__.encode()))
    front, slack = formulas.at(formulas.designs)
    waves = rng.normal(size=(front.shape[1] + slack.shape[1], len(formulas.shape)))
    waves *= 4 / np.linalg.norm(waves, axis=1, keepdims=True)
    phases = rng.uniform(0, 2 * np.pi, (len(waves), 1))
    usual = np.median(np.abs(slack), axis=0)

    def model(*values):
        pairs = zip(formulas.variables.values(), values, strict=True)
        shares = np.array([levels.searchsorted(each) / len(levels) for levels, each in pairs])
        errors = iter(0.15 + 0.1 * np.sin(waves @ shares + phases))
        objectives, margins = formulas.model(*values)
        objectives = [each * (1 + next(errors)) for each in objectives]
        return objectives, [g + next(errors) * (g + u) for g, u in zip(margins, usual, strict=True)]

    return replace(formulas, model=model)


def after(formulas, kind, _data):
    """A misleading model is the coarse one with every axis reversed."""
    rough, last = coarse(formulas), np.subtract(formulas.shape, 1)

    def analyse(point, mesh):
        if mesh > 1:
            return formulas.analyse(point)
        return rough.analyse(last - point if kind == "misleading" else point)

    case = replace(formulas(), analyse=analyse, settings={"mesh": 4})
    return replace(case, earlier=replace(case, settings={"mesh": 1}, budget=COARSE_EVALUATIONS))


PROBLEMS = {
    f"{name}.{kind}": partial(after, formulas, kind)
    for kind in ("coarse", "misleading")
    for name, formulas in textbook.PROBLEMS.items()
}
