"""Smooth problems with many limits and finely divided variables.

MOPTA08 is read from FOLDER/large/mopta08.npz, which holds the coefficients of its kriging models.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from case import Case, Goal, Limit, excess_over, missing_volume
from numpy import sqrt
from scipy.optimize import LinearConstraint, milp

STEPS = 10_000


def ranges(bounds):
    """Return variables between some bounds, and the function from points to their values."""
    low, high = np.array(bounds, float).T
    variables = {
        f"x{i}": {"from": float(a), "to": float(b), "resolution": round((b - a) / STEPS, 10)}
        for i, (a, b) in enumerate(bounds)
    }
    return variables, lambda points: low + (high - low) * points / STEPS


def mopta(data, *, formula):
    """A car's mass in 124 variables under 68 limits (Jones, 2008). The shortfall is the mass."""
    arrays = dict(np.load(data / "large" / "mopta08.npz"))
    lower, span = arrays["lower"], arrays["upper"] - arrays["lower"]
    least, slopes = float(arrays["unit_mass"] @ lower), arrays["unit_mass"] * span

    def analyse(point):
        sizes, responses = lower + span * point / STEPS, np.empty(68)
        for sample in np.unique(arrays["sample_set"]):
            read = arrays[f"variables_{sample}"]
            inputs = np.where(read >= 0, sizes[read], arrays[f"fixed_{sample}"])
            distances = np.abs(inputs - arrays[f"samples_{sample}"]) ** 1.9
            for k in np.flatnonzero(arrays["sample_set"] == sample):
                weights = arrays[f"weights_{k}"]
                near = np.exp(-distances[: len(weights)] @ arrays[f"theta_{k}"])
                responses[k] = arrays[f"trend_{k}"] @ np.append(1, inputs) + weights @ near
        logs = arrays["logarithmic"].astype(bool)
        responses[logs] = np.exp(responses[logs]) + arrays["offset"][logs]
        margins = (arrays["sign"] * responses - arrays["limit"]) / np.abs(arrays["limit"])
        return {"margin": margins} | ({} if formula else {"mass": float(mass(point))})

    def mass(points):
        return least + points @ slopes / STEPS

    return Case(
        name="mopta08",
        variables={"x": {"from": 0.0, "to": 1.0, "resolution": 1 / STEPS, "count": 124}},
        analyse=analyse,
        goals=(Goal(f"{least} + sum(x * slopes)", mass) if formula else Goal("mass"),),
        limits=(Limit("margin"),),
        constants={"slopes": slopes.tolist()},
        shortfall=np.min,
        levels=(1000, 245, 230),
        marks=(150, 300, 600),
        budget=600,
    )


def single(model, bounds, best, _data, **more):
    """Return the case of a model that maps values to an objective and its margins."""
    variables, values = ranges(bounds)

    def analyse(point):
        objective, margins = model(*values(point))
        return {"f": float(objective), "g": np.array(margins, float)}

    shortfall, levels = excess_over(best), (0.05, 0.01, 0.001)
    return Case(
        model.__name__, variables, analyse, (Goal("f"),), shortfall, (Limit("g"),), levels, **more
    )


def speed_reducer(face, module, teeth, span1, span2, shaft1, shaft2):
    """Golinski's gearbox."""
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (shaft1**3 + shaft2**3) - 1.508 * face * (shaft1**2 + shaft2**2)
    weight += 0.7854 * (span1 * shaft1**2 + span2 * shaft2**2)
    pitch = module * teeth
    ratios = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * span1**3 / (pitch * shaft1**4),
        1.93 * span2**3 / (pitch * shaft2**4),
        sqrt((745 * span1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3),
        sqrt((745 * span2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft1 + 1.9) / span1,
        (1.1 * shaft2 + 1.9) / span2,
    ]
    return weight, np.subtract(ratios, 1)


def spring(wire, coil, turns):
    """Arora's tension spring."""
    shear = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    travel, surge = coil**3 * turns / (71785 * wire**4), 140.45 * wire / (coil**2 * turns)
    return (turns + 2) * coil * wire**2, [1 - travel, shear - 1, 1 - surge, wire + coil - 1.5]


def heat_exchanger(a1, a2, a3, t1, t2, t3, t4, t5):
    """Hock and Schittkowski's problem 106, known as g10."""
    linear = [0.0025 * (t1 + t3) - 1, 0.0025 * (t2 + t4 - t1) - 1, 0.01 * (t5 - t2) - 1]
    return a1 + a2 + a3, [
        *linear,
        833.33252 * t1 + 100 * a1 - a1 * t3 - 83333.333,
        1250 * (t2 - t1) + a2 * (t1 - t4),
        1250000 + a3 * (t2 - t5) - 2500 * t2,
    ]


def polynomial(a, b, c, d, e, f, g):
    """Hock and Schittkowski's problem 100, known as g09."""
    value = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f**2
    return value + g**4 - 4 * f * g - 10 * f - 8 * g, [
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]


def stepped_beam(widths, depths):
    """Return the volume, stresses, slendernesses and deflection of Vanderplaats's cantilever."""
    length = 500 / len(widths)
    arms = length * np.arange(len(widths), 0, -1)
    sag = 50_000 / 2e7 * ((arms**3 - (arms - length) ** 3) * 4 / (widths * depths**3)).sum()
    stresses = 6 * 50_000 * arms / (widths * depths**2)
    return length * widths @ depths, stresses, depths / widths, sag


def beam(segments, _data, *, front=False, **more):
    """The least volume within a deflection, or the front of volume against deflection. The best
    designs are all as slender as is allowed, which gives them in closed form."""
    variables, values = ranges([(1, 5)] * segments + [(20, 100)] * segments)

    def analyse(point):
        volume, stresses, slenderness, sag = stepped_beam(*np.split(values(point), 2))
        return {"volume": volume, "stress": stresses, "slender": slenderness, "sag": sag}

    levers = np.arange(segments, 0, -1.0)
    stressed = (6 * 50_000 * 500 / segments * levers * 20 / 14_000) ** (1 / 3)
    stiffest = np.geomspace(20, 300, 3000)[:, None] * (1 - (1 - 1 / levers) ** 3) ** (1 / 6)
    depths = np.maximum(stiffest * (levers / segments) ** 0.5, stressed).clip(20, 100)
    best = np.array([stepped_beam(each / 20, each)[::3] for each in depths])
    limits = (Limit("stress", 14_000), Limit("slender", 20))
    if front:
        goals, shortfall = (Goal("volume"), Goal("sag")), missing_volume(best)
        return Case("beam", variables, analyse, goals, shortfall, limits, (0.1, 0.03), **more)
    shortfall = excess_over(np.interp(2.5, best[::-1, 1], best[::-1, 0]))
    goals, limits = (Goal("volume"),), (*limits, Limit("sag", 2.5))
    return Case("beam", variables, analyse, goals, shortfall, limits, (0.05, 0.01, 0.001), **more)


def bowls(dimensions, _data, **more):
    """Two bowls under as many wavy walls as variables. Half of the walls bind along the front."""
    variables, values = ranges([(-2, 2)] * dimensions)
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(dimensions, dimensions)))[0]
    pushed = np.where(np.arange(1, dimensions) % 2, 0.7, -0.3)

    def analyse(point):
        along, *across = turn @ values(point)
        rest = ((across - pushed) ** 2).sum()
        walls = np.sinh(across) * (1.5 + np.sin(along))
        return {"a": (along - 1) ** 2 + rest, "b": (along + 1) ** 2 + rest, "g": walls}

    along = np.linspace(-1, 1, 1000)[:, None]
    shortfall = missing_volume((along - [1, -1]) ** 2 + (pushed.clip(0) ** 2).sum())
    goals = Goal("a"), Goal("b")
    return Case("bowls", variables, analyse, goals, shortfall, (Limit("g"),), (0.1, 0.03), **more)


def blurred(make, data, *, digits=17, noise=0.0):
    """Return a case whose outputs have few digits, or errors that depend on the point alone."""
    case = make(data)

    def analyse(point):
        rng, outputs = np.random.default_rng(point.tolist()), {}
        for name, value in case.analyse(point).items():
            noisy = np.atleast_1d(value * (1 + noise * rng.normal(size=np.shape(value))))
            shown = [float(f"{each:.{digits}g}") for each in noisy]
            outputs[name] = np.array(shown) if np.ndim(value) else shown[0]
        return outputs

    return replace(case, analyse=analyse, levels=(0.05, 0.02))


def chain(bars, _data, *, array=False, formula=True):
    """Bars in a row, from one list of areas, under a limit on each stress and on the stretch."""
    areas, lengths = np.arange(2.0, 82.0, 2), np.resize([2.0, 3, 5], bars)
    forces = np.geomspace(30, 5, bars)
    stretches, most = (forces * lengths)[:, None] / areas, 0.55 * lengths.sum()
    one_each = LinearConstraint(np.kron(np.eye(bars), np.ones(len(areas))), 1, 1)
    best = milp(
        np.outer(lengths, areas).ravel(),
        constraints=[one_each, LinearConstraint(stretches.ravel(), ub=most)],
        integrality=1,
        bounds=(0, (forces[:, None] <= areas).ravel()),
    ).fun
    names, spec = [f"a{i}" for i in range(bars)], {"values": areas.tolist()}
    checks = ["use"] if array else [f"use{i}" for i in range(bars)]

    def mass(points):
        return areas[points] @ lengths

    def analyse(point):
        use = forces / areas[point]
        outputs = dict(zip(checks, [use] if array else use.tolist(), strict=True))
        return outputs | {"stretch": use @ lengths} | ({} if formula else {"mass": mass(point)})

    written = " + ".join(f"{length} * {name}" for length, name in zip(lengths, names, strict=True))
    return Case(
        name="chain",
        variables={"a": spec | {"count": bars}} if array else dict.fromkeys(names, spec),
        analyse=analyse,
        goals=(Goal("sum(a * lengths)" if array else written, mass) if formula else Goal("mass"),),
        shortfall=excess_over(best),
        limits=(*(Limit(name, 1) for name in checks), Limit("stretch", most)),
        levels=(0.01,),
        constants={"lengths": lengths.tolist()},
    )


GEARBOX = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
EXCHANGER = [(100, 10_000), (1000, 10_000), (1000, 10_000), *[(10, 1000)] * 5]
PROBLEMS = {
    "mopta_output": partial(mopta, formula=False),
    "mopta_formula": partial(mopta, formula=True),
    "speed_reducer": partial(single, speed_reducer, GEARBOX, 2994.471),
    "spring": partial(single, spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.012665),
    "polynomial": partial(single, polynomial, [(-10, 10)] * 7, 680.630),
    "heat_exchanger": partial(single, heat_exchanger, EXCHANGER, 7049.25, held_out=True),
    "beam_5": partial(beam, 5),
    "beam_15": partial(beam, 15, held_out=True),
    "beam_5_noisy": partial(blurred, partial(beam, 5), noise=0.005),
    "beam_5_stepped": partial(blurred, partial(beam, 5), digits=3),
    "chain_7": partial(chain, 7),
    "chain_8": partial(chain, 8),
    "chain_8_as_array": partial(chain, 8, array=True),
    "chain_8_mass_as_output": partial(chain, 8, formula=False),
    "front_beam_5": partial(beam, 5, front=True),
    "front_beam_10": partial(beam, 10, front=True, held_out=True),
    "front_bowls_10": partial(bowls, 10),
    "front_bowls_16": partial(bowls, 16, held_out=True),
}
