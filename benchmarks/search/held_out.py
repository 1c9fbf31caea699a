"""Three problems of our own. They check the search's defaults, so never tune on them.

They are textbook formulas with made-up prices, not design aids.
"""

import numpy as np
from numpy import pi, sqrt
from scoring import case, steps

HELD_OUT = {}


@case(
    HELD_OUT,
    choices=("metal",),
    fins=steps(6, 40, 2),
    height=steps(0.01, 0.06, 0.005),
    thickness=[0.0005, 0.0008, 0.001, 0.0015, 0.002, 0.003],
    base=[0.002, 0.003, 0.004, 0.006, 0.008],
    speed=steps(1, 6, 1),
    metal=range(2),
)
def heat_sink(fins, height, thickness, base, speed, metal):
    """Plate fins on a 0.1 m square: thermal resistance against mass, within what a fan gives."""
    conductivity, density = np.where(metal, 390, 200), np.where(metal, 8900, 2700)
    room = (0.1 - fins * thickness) / (fins - 1)
    gap = np.maximum(room, 3e-4)
    velocity = speed * (1 + thickness / gap)
    reynolds = velocity * gap**2 / (1.6e-5 * 0.1)
    developing = 0.59 * sqrt(reynolds) * sqrt(1 + 3.65 / sqrt(reynolds))
    film = 0.026 / gap * ((0.35 * reynolds) ** -3 + developing**-3) ** (-1 / 3)
    reach = height * sqrt(2 * film / (conductivity * thickness))
    area = 0.1 * (2 * fins * height * np.tanh(reach) / reach + (fins - 1) * gap)
    resistance = 1 / (film * area) + (0.08 / base + 100 * base) / conductivity
    drop = 12 * 1.9e-5 * 0.1 * velocity / gap**2 + 0.3 * velocity**2
    mass = density * 0.1 * (0.1 * base + fins * thickness * height)
    return [resistance, mass], [drop - 70 + 9 * speed, 0.001 - room, height / thickness - 60]


BORES = [0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5]


@case(
    HELD_OUT, d1=BORES, d2=BORES, d3=BORES, d4=BORES, head=steps(30, 90, 5), hours=[12, 16, 20, 24]
)
def water_main(d1, d2, d3, d4, head, hours):
    """A pumped main with two branches: capital, energy and the least pressure at any outlet."""
    bores = np.array([d1, d2, d3, d4])
    lengths = np.array([[1800], [900], [1200], [600]])
    flows = np.array([[0.07], [0.04], [0.03], [0.015]]) * 24 / hours
    losses = 10.67 * lengths * (flows / 130) ** 1.852 / bores**4.87
    upper = head - losses[0] - losses[2] - 18
    pressure = np.minimum(upper, head - losses[0] - losses[1] - losses[3] - 9)
    power = 9.81 * flows[0] * head / 0.75
    capital = (900 * lengths * bores**1.4).sum(axis=0) + 20_000 * np.ceil(power / 30)
    capital += 4000 * (24 - hours)
    energy = power * 365 * (0.08 * np.minimum(hours, 14) + 0.2 * np.maximum(hours - 14, 0))
    speeds = flows / (pi / 4 * bores**2)
    limits = [15 - pressure, speeds.max(axis=0) - 2.5, 0.5 - speeds.min(axis=0)]
    return [capital, energy, -pressure], limits


@case(
    HELD_OUT,
    mass=steps(0.02, 0.2, 0.01),
    tuning=steps(0.7, 1.2, 0.01),
    damping=steps(0.02, 0.4, 0.02),
    place=steps(0.1, 0.5, 0.05),
)
def tuned_damper(mass, tuning, damping, place):
    """A damper on a footbridge: the highest resonance against cost, with a limit on its stroke."""
    shape = np.sin(pi * place)
    peak = stroke = 0
    for ratio in steps(0.6, 1.4, 0.01):
        spring = tuning**2 + 2j * damping * tuning * ratio
        follows = spring / (spring - ratio**2)
        sway = 1 / (1 - ratio**2 + 0.02j * ratio - mass * shape**2 * ratio**2 * follows)
        peak = np.maximum(peak, abs(sway))
        stroke = np.maximum(stroke, abs(sway * shape * (follows - 1)))
    return [peak, mass * (1 + 2 * damping) * (1 + place)], [stroke - 25]
