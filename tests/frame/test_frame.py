"""The template `frame`: its catalogues, and its model against closed forms."""

import csv
import runpy
from importlib.resources import files
from math import hypot, pi

import numpy as np
import pytest
from pytest import approx

FRAME = files("odsql.examples") / "frame"
E, FY = 210e6, 275e3
HEIGHT, SPAN, WIND, FLOOR = 4.0, 6.0, 1.0, 6 * (1.35 * 4 + 1.5 * 2)
PUSH = WIND * 6 * HEIGHT / 2
RIGID = {"area": 1e9, "inertia": 1e11, "weak_inertia": 1e16, "plastic_modulus": 1e3}


def catalogue(name):
    with (FRAME / name).open(encoding="utf-8") as file:
        return {
            row.pop("name"): {key: float(cell) for key, cell in row.items() if key != "family"}
            for row in csv.DictReader(file)
        }


@pytest.fixture(scope="module")
def one_storey():
    analyse = runpy.run_path(str(FRAME / "model.py"))["analyse"]

    def run(post, beam, brace=None):
        return analyse([RIGID | post], [RIGID | beam], bool(brace), brace, [HEIGHT], 2, WIND)

    return run


def test_rolled_sections_follow_from_their_dimensions():
    sections = catalogue("sections.csv")
    assert len(sections) == 90
    for name, row in sections.items():
        # Integrate the upper half in slices: the web, its two fillets, and the flange.
        inner, radius, shares = row["depth"] / 2 - row["flange"], row["radius"], np.arange(2000)
        bands = np.array([0, inner - radius, inner, row["depth"] / 2])[:, None]
        dy = np.diff(bands, axis=0) / 2000
        y = bands[:-1] + dy * (shares + 0.5)
        fillet = radius - np.sqrt(radius**2 - (y[1] - bands[1]) ** 2)
        width = np.array(np.broadcast_arrays(row["web"], row["web"] + 2 * fillet, row["width"]))
        integrands = {
            "area": width / 100,
            "inertia": width * y**2 / 1e4,
            "weak_inertia": width**3 / 12 / 1e4,
            "plastic_modulus": width * y / 1e3,
        }
        for key, integrand in integrands.items():
            assert row[key] == approx(2 * (integrand * dy).sum(), rel=6e-4), (name, key)
        assert row["mass"] == approx(0.785 * row["area"], rel=5e-3), name


def test_two_sections_have_the_figures_of_published_tables():
    sections, keys = catalogue("sections.csv"), ("inertia", "weak_inertia")
    assert [sections["HEB 300"][key] for key in keys] == [25_170, 8563]
    figures = [sections["HEA 100"][key] for key in ("mass", "area", *keys, "plastic_modulus")]
    assert figures == approx([16.7, 21.2, 349, 134, 83.0], rel=2e-3)


def test_pipes_follow_from_their_dimensions():
    for row in catalogue("pipes.csv").values():
        outer, inner = row["diameter"] / 10, (row["diameter"] - 2 * row["wall"]) / 10
        area, inertia = pi / 4 * (outer**2 - inner**2), pi / 64 * (outer**4 - inner**4)
        assert (row["area"], row["inertia"]) == approx((area, inertia), rel=5e-4)
        assert row["mass"] == approx(0.785 * area, rel=5e-3)


def test_under_a_rigid_beam_four_posts_share_the_wind(one_storey):
    result = one_storey({"inertia": 8000}, {})
    assert result["drift"] == approx([1000 * PUSH * HEIGHT**3 / (4 * 12 * E * 8000e-8)], rel=1e-4)
    assert result["post_use"] == approx([1.5 * PUSH / 4 * HEIGHT / 2 / (1e-3 * FY)], rel=1e-3)
    assert result["brace_use"] == 0


def test_between_rigid_posts_a_beam_has_fixed_ends(one_storey):
    result = one_storey({}, {"inertia": 8000})
    assert result["beam_use"] == approx([FLOOR * SPAN**2 / 12 / (1e-3 * FY)], rel=1e-4)


def test_beside_limp_posts_the_brace_takes_the_wind(one_storey):
    length, area = hypot(SPAN, HEIGHT), 10e-4
    # This inertia makes the relative slenderness 1, at which curve a of EN 1993-1-1 has χ = 0.6656.
    brace = {"area": 1e4 * area, "inertia": 1e8 * area * FY * length**2 / (pi**2 * E)}
    result = one_storey({"inertia": 1e-2}, {"inertia": 8000}, brace)
    assert result["drift"] == approx([1000 * PUSH * length**3 / (E * area * SPAN**2)], rel=1e-4)
    assert result["brace_use"] == approx(
        1.5 * PUSH * length / SPAN / (0.6656 * area * FY), rel=1e-3
    )
