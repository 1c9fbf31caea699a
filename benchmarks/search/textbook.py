"""Eleven problems from the literature, on grids of our own, so published fronts do not apply.

The last three are ours, and are held out. They are textbook formulas with made-up prices.
RE and CRE numbers are those of Tanabe and Ishibuchi, Applied Soft Computing 89 (2020) 106078.
"""

import numpy as np
from formulas import case, steps
from numpy import hypot, pi, sqrt

PROBLEMS = {}


@case(PROBLEMS, x=steps(-2.5, 2.5, 0.25), y=steps(0, 3, 0.25))
def paper_eq15(x, y):
    """Paczkowski and Jendo (1999), equation 15."""
    cubic = x**3 - 3 * x + y**2 - 2 * y + 10
    bowl = (x + 0.6) ** 2 / 1.1 + (y - 1.8) ** 2 / 0.9 + 0.4 * x * y + 2
    return [cubic, bowl], []


OUTER, INNER = steps(1, 3, 0.2), steps(1.5, 3, 0.1)


@case(PROBLEMS, a1=OUTER, a2=INNER, a3=INNER, a4=OUTER)
def four_bar_truss(a1, a2, a3, a4):
    """RE21, after Stadler and Dauer."""
    volume = 200 * (2 * a1 + sqrt(2) * a2 + sqrt(a3) + a4)
    return [volume, 0.02 * (1 / a1 + sqrt(2) / a2 - sqrt(2) / a3 + 1 / a4)], []


PLATES = steps(0.0625, 2, 0.0625)


@case(PROBLEMS, shell=PLATES, head=PLATES, radius=steps(10, 100, 5), length=steps(20, 240, 20))
def pressure_vessel(shell, head, radius, length):
    """RE23, after Kannan and Kramer. The required volume has become an objective."""
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = shell**2 * (3.1661 * length + 19.84 * radius)
    volume = pi * radius**2 * (length + 4 * radius / 3)
    return [material + welding, -volume], [0.0193 * radius - shell, 0.00954 * radius - head]


THIN_WIRES = [0.105, 0.12, 0.135, 0.148, 0.162, 0.177, 0.192, 0.207, 0.225]
THICK_WIRES = [0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5]


@case(PROBLEMS, turns=steps(1, 32, 1), coil=steps(0.6, 3, 0.05), wire=THIN_WIRES + THICK_WIRES)
def coil_spring(turns, coil, wire):
    """RE25, with the stress objective and least travel of Deb, Pratap and Moitra (2000)."""
    index = coil / wire
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stress = 8000 * wahl * coil / (pi * wire**3)
    stiffness = 11.5e6 * wire**4 / (8 * turns * coil**3)
    volume = pi**2 / 4 * coil * wire**2 * (turns + 2)
    free_length = 1000 / stiffness + 1.05 * (turns + 2) * wire
    sizes = [free_length - 14, 0.2 - wire, wire + coil - 3, 3 - index]
    travel = [300 / stiffness - 6, 1.25 - 700 / stiffness]
    return [volume, stress], [*sizes, *travel, stress - 189_000, volume - 30]


# Aluminium, steel, brass and cast iron, in psi. The figures were not checked against the source.
METALS = {
    "strength": [5e3, 30e3, 8e3, 8e3],
    "young": [10e6, 30e6, 16e6, 14e6],
    "rigidity": [4e6, 12e6, 6e6, 6e6],
    "weld_price": [0.5235, 0.1047, 0.5584, 0.0489],
    "bar_price": [0.2405, 0.0481, 0.2566, 0.0224],
}


@case(
    PROBLEMS,
    choices=("metal",),
    throat=steps(0.125, 1.5, 0.125),
    seam=steps(0.5, 10, 0.5),
    depth=steps(2, 10, 0.5),
    width=steps(0.125, 5, 0.125),
    metal=range(4),
)
def welded_beam(throat, seam, depth, width, metal):
    """CRE22, with the choice of metal of Deb and Goyal (1996)."""
    strength, young, rigidity, weld_price, bar_price = (
        np.take(column, metal.astype(int)) for column in METALS.values()
    )
    arm, weld_area = hypot(seam, throat + depth) / 2, sqrt(2) * throat * seam
    inertia = 2 * weld_area * (seam**2 / 12 + (throat + depth) ** 2 / 4)
    primary, secondary = 6000 / weld_area, 6000 * (14 + seam / 2) * arm / inertia
    shear = sqrt(primary**2 + secondary**2 + primary * secondary * seam / arm)
    bending = 504_000 / (width * depth**2)
    critical = 4.013 * young * depth * width**3 / (6 * 14**2)
    critical *= 1 - depth / 28 * sqrt(young / (4 * rigidity))
    cost = (1 + weld_price) * throat**2 * seam + bar_price * depth * width * (14 + seam)
    sag = 24_000 * 14**3 / (young * width * depth**3)
    stresses = [shear - strength * 13.6 / 30, bending - strength]
    return [cost, sag], [*stresses, throat - width, 6000 - critical]


ALLOYS = {
    "density": [2700, 7850, 4430, 8500, 7850],
    "allowed": [1e5, 1.4e5, 5e5, 1.2e5, 3e5],
    "price": [4, 1, 25, 7, 2.6],
}
AREAS = np.geomspace(1e-4, 2e-3, 24).round(6)


@case(PROBLEMS, choices=("alloy",), a1=AREAS, a2=AREAS, rise=steps(1, 3, 0.25), alloy=range(5))
def two_bar_truss(a1, a2, rise, alloy):
    """The statics of CRE21, after Chankong and Haimes. The alloys and objectives are ours."""
    density, allowed, price = (np.take(column, alloy.astype(int)) for column in ALLOYS.values())
    l1, l2 = hypot(4, rise), hypot(1, rise)
    mass = density * (a1 * l1 + a2 * l2)
    u1, u2 = 20 * l1 / (rise * a1 * allowed), 80 * l2 / (rise * a2 * allowed)
    worst = np.maximum(u1, u2)
    return [mass, price * mass, worst], [u1 - 1, u2 - 1, 0.5 - worst]


@case(PROBLEMS, **{f"t{i}": steps(1, 3, 0.25) for i in range(1, 6)})
def crashworthiness(t1, t2, t3, t4, t5):
    """RE34, after Liao and others."""
    mass = 1640.2823 + 2.3573285 * t1 + 2.3220035 * t2 + 4.5688768 * t3
    mass += 7.7213633 * t4 + 4.4559504 * t5
    peak = 6.5856 + 1.15 * t1 - 1.0427 * t2 + 0.9738 * t3 + 0.8364 * t4
    peak += -0.3695 * t1 * t4 + 0.0861 * t1 * t5 + 0.3628 * t2 * t4
    peak += -0.1106 * t1**2 - 0.3437 * t3**2 + 0.1764 * t4**2
    dent = -0.0551 + 0.0181 * t1 + 0.1024 * t2 + 0.0421 * t3 - 0.0241 * t2**2 + 0.0109 * t4**2
    dent += -0.0073 * t1 * t2 + 0.024 * t2 * t3 - 0.0118 * t2 * t4
    dent += -0.0204 * t3 * t4 - 0.008 * t3 * t5
    return [mass, peak, dent], []


@case(PROBLEMS, **{f"z{i}": steps(12, 43, 1) for i in range(1, 5)})
def gear_train(z1, z2, z3, z4):
    """CRE25, after Deb and Srinivasan, with at most 43 teeth instead of 60."""
    error = abs(6.931 - z3 * z4 / (z1 * z2))
    return [error, np.maximum.reduce([z1, z2, z3, z4])], [error / 6.931 - 0.5]


SHEETS = steps(0.5, 1.5, 0.25)


@case(
    PROBLEMS,
    x1=SHEETS,
    x2=steps(0.45, 1.35, 0.225),
    x3=SHEETS,
    x4=SHEETS,
    x5=steps(0.875, 2.625, 0.4375),
    x7=steps(0.4, 1.2, 0.2),
)
def car_side_impact(x1, x2, x3, x4, x5, x7, x6=0.8):
    """CRE31, after Jain and Deb, with x6 fixed and the two velocities as separate objectives."""
    weight = 1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 1e-5 * x6 + 2.73 * x7
    force = 4.72 - 0.5 * x4 - 0.19 * x2 * x3
    pillar = 10.58 - 0.674 * x1 * x2 - 0.67275 * x2
    door = 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6
    abdomen = 0.16 - 0.3717 * x2 * x4 - 0.0092928 * x3
    upper = -0.059 - 0.0159 * x1 * x2 - 0.06486 * x1 - 0.019 * x2 * x7
    upper += 0.0144 * x3 * x5 + 0.0154464 * x6
    middle = -0.106 + 0.00817 * x5 - 0.00364 * x5 * x6 - 0.0587118 * x1 + 0.030408 * x3
    middle += 0.03099 * x2 * x6 - 0.018 * x2 * x7 - 0.018 * x2**2
    lower = 0.42 + 0.227 * x2**2 - 0.61 * x2 - 0.031296 * x3 - 0.031872 * x7
    ribs = [
        -3.02 + 3.818 * x3 - 4.2 * x1 * x2 + 1.27296 * x6 - 2.68065 * x7,
        3.31728 + 2.95 * x3 - 5.057 * x1 * x2 - 3.795 * x2 - 3.4431 * x7,
        14.36 - 9.9 * x2 - 4.4505 * x1,
    ]
    limits = [abdomen, upper, middle, lower, *ribs, force - 4, pillar - 9.9, door - 15.7]
    return [weight, force, pillar, door], limits


@case(PROBLEMS, **dict.fromkeys("xyz", steps(-5, 5, 0.1)))
def kursawe(x, y, z):
    """Kursawe (1991)."""
    well = sum(-10 * np.exp(-0.2 * hypot(*pair)) for pair in ((x, y), (y, z)))
    return [well, sum(abs(v) ** 0.8 + 5 * np.sin(v**3) for v in (x, y, z))], []


@case(PROBLEMS, **dict.fromkeys("xy", steps(0, 3.125, 0.025)))
def tnk(x, y):
    """Tanaka and others (1995)."""
    ripple = 0.1 * np.cos(16 * np.arctan2(x, y))
    return [x, y], [1 + ripple - x**2 - y**2, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.5]


@case(
    PROBLEMS,
    held_out=True,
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
    PROBLEMS,
    held_out=True,
    d1=BORES,
    d2=BORES,
    d3=BORES,
    d4=BORES,
    head=steps(30, 90, 5),
    hours=[12, 16, 20, 24],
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
    PROBLEMS,
    held_out=True,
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
