"""Functions of COCO's suites, from `pip install coco-experiment`. A shortfall is the gap to the
optimum of instance 1.

`fNN_D` is function NN of `bbob-constrained` in D variables, spelled as an array and a list.
`mixint_fNN_D` is of `bbob-mixint`, in which four variables of five are whole numbers.
"""

from contextlib import chdir
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
from case import Case, Goal, Limit

RESOLUTION = 0.0001


def function_of(suite, number, dimensions):
    """Return a function of a suite, and its least value."""
    import cocoex

    options = f"function_indices: {number} dimensions: {dimensions} instance_indices: 1"
    function = cocoex.Suite(suite, "", options).get_problem(0)
    with TemporaryDirectory() as folder, chdir(folder):
        function._best_parameter("print")
        return function, function(np.loadtxt("._bbob_problem_best_parameter.txt"))


def constrained(number, dimensions, marks, _data, *, singles=False, key="resolution", **more):
    function, best = function_of("bbob-constrained", number, dimensions)
    spec = {"from": -5.0, "to": 5.0, key: RESOLUTION}
    names = [f"g{k}" for k in range(function.number_of_constraints)] if singles else ["g"]

    def analyse(point):
        x = point * RESOLUTION - 5
        margins = function.constraint(x)
        margins = margins.tolist() if singles else [margins]
        return {"f": float(function(x)), **dict(zip(names, margins, strict=True))}

    variables = {f"x{i}": spec for i in range(dimensions)}
    return Case(
        name=function.id,
        variables=variables if singles else {"x": spec | {"count": dimensions}},
        analyse=analyse,
        goals=(Goal("f"),),
        limits=tuple(map(Limit, names)),
        shortfall=lambda objectives: objectives.min() - best,
        marks=marks,
        budget=marks[-1],
        **more,
    )


def mixed(number, dimensions, _data):
    function, best = function_of("bbob-mixint", number, dimensions)
    whole = np.arange(dimensions) < function.number_of_integer_variables
    variables = {
        f"x{i}": {"from": 0, "to": int(most), "step": 1}
        if whole[i]
        else {"from": -5.0, "to": 5.0, "resolution": RESOLUTION}
        for i, most in enumerate(function.upper_bounds)
    }
    return Case(
        name=function.id,
        variables=variables,
        analyse=lambda point: {"f": function(np.where(whole, point, point * RESOLUTION - 5))},
        goals=(Goal("f"),),
        shortfall=lambda objectives: objectives.min() - best,
        marks=(100, 200),
    )


PROBLEMS = {
    "f5_10": partial(constrained, 5, 10, (50, 100)),
    "f35_10": partial(constrained, 35, 10, (50, 100)),
    "f53_10": partial(constrained, 53, 10, (100, 200)),
    "f4_40": partial(constrained, 4, 40, (100, 150)),
    "f11_10": partial(constrained, 11, 10, (50, 100)),
    "f22_10": partial(constrained, 22, 10, (50, 100), held_out=True),
    "f40_20": partial(constrained, 40, 20, (100, 150), held_out=True),
    "spelled_as_singles": partial(constrained, 5, 10, (50, 100), singles=True),
    "spelled_with_step": partial(constrained, 5, 10, (50, 100), key="step"),
    **{
        f"mixint_f{number}_{dimensions}": partial(mixed, number, dimensions)
        for dimensions in (10, 40)
        for number in (1, 10, 15)
    },
}
