import math
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from odsql.examples.hall import analyse, details

SVG = "{http://www.w3.org/2000/svg}"
HALLS = {
    "paper": {"p": 12, "h": 2.1, "t": 5, "s": 1},
    "V columns": {"p": 8, "h": 2.7, "t": 9, "s": 1, "v_support": "nodes"},
    "odd": {"p": 9, "h": 2, "t": 25, "s": 2, "span": 25, "length": 45, "snow": 1.2, "wind": 0.8},
}


@pytest.fixture(scope="module", params=HALLS)
def roof(request, stage_3):
    """Inputs, outputs and details in one mapping."""
    inputs = {"span": 36, "length": 72, "snow": 0.56, "wind": 0.45} | HALLS[request.param] | stage_3
    return inputs | analyse(**inputs) | details(**inputs)


def vectors(rows, pattern):
    return np.array([[row[pattern.format(axis)] for axis in "xyz"] for row in rows])


def drawn(svg):
    """Bars by colour, and the sheet's texts."""
    root = ElementTree.fromstring(svg)
    bars = Counter()
    for path in root.iter(f"{SVG}path"):
        bars[path.get("stroke")] += path.get("d").count("L")
    return bars, [text.text for text in root.iter(f"{SVG}text")]


def test_the_bill_of_materials_adds_up_to_the_truss_mass(roof):
    bill = roof["bill_of_materials"]
    total = roof["truss_mass"] * roof["span"] * roof["length"]
    assert sum(row["mass_kg"] for row in bill) == approx(total, abs=1e-4)
    totals = [(row["pieces"], row["mass_kg"]) for row in roof["bill_totals"]]
    assert totals == [
        (len(roof["bar_schedule"]), approx(total - bill[-1]["mass_kg"])),
        (bill[-1]["pieces"], bill[-1]["mass_kg"]),
        (None, approx(total)),
    ]
    bars = Counter(
        (f"tube {bar['tube_mm']}", round(bar["length_m"], 3)) for bar in roof["bar_schedule"]
    )
    assert {(row["item"], row["length_m"]): row["pieces"] for row in bill[:-1]} == bars
    for row in bill[:-1]:
        diameter, wall = map(float, row["item"].removeprefix("tube ").split("x"))
        per_metre = 7850e-6 * math.pi * wall * (diameter - wall)
        assert row["mass_kg"] == approx(per_metre * row["total_length_m"])


def test_reactions_balance_the_loads_of_every_combination(roof):
    span, length = roof["span"], roof["length"]
    G = 9.81e-3 * roof["truss_mass"] * span * length
    R = T = 0.5 * span * length
    S, uplift = roof["snow"] * span * length, 0.7 * roof["wind"] * span * length
    wall = 1.1 * roof["wind"] * (7.2 + roof["h"]) / 2
    winds = wall * np.array([(length, 0, 0), (-length, 0, 0), (0, span, 0), (0, -span, 0)])
    winds[:, 2] = uplift
    down = np.array([0, 0, -1])
    full = (1.1 * G + 1.2 * R + 1.4 * S + 1.26 * T) * down
    loads = [
        full,
        *(full + 1.04 * winds),
        *(0.9 * (G + R) * down + 1.3 * winds),
        *[full - 0.7 * S * down] * 4,
        *((1.1 * G + 1.2 * R + 0.63 * S) * down + 1.3 * winds),
    ]
    rows = roof["support_reactions"]
    reactions = vectors(rows, "reaction_{}_kN").reshape(17, -1, 3)
    assert reactions.sum(axis=1) == approx(-np.array(loads), abs=1e-3)
    arms = vectors([row for row in rows if row["combination"] == 1], "{}_m")
    moment = np.cross(arms - (span / 2, length / 2, 0), reactions[0]).sum(axis=0)
    assert moment == approx([0, 0, 0], abs=0.01)


def test_the_bar_schedule_describes_the_design(roof):
    bars = roof["bar_schedule"]
    spans = vectors(bars, "end_{}_m") - vectors(bars, "start_{}_m")
    lengths = [bar["length_m"] for bar in bars]
    np.testing.assert_allclose(np.linalg.norm(spans, axis=1), lengths, atol=1e-5)
    assert [bar["layer"] == "diagonal" for bar in bars] == (spans[:, 2] > 0).tolist()
    assert max(bar["utilisation"] for bar in bars) == approx(roof["utilisation"], abs=1e-6)
    assert all(bar["adequate"] for bar in bars)


def test_drawings_show_every_bar_and_name_every_tube(roof):
    tubes = Counter(bar["tube_mm"] for bar in roof["bar_schedule"])
    bars, texts = drawn(roof["tubes.svg"])
    assert sorted(bars.values()) == sorted(tubes.values())
    assert all(texts[texts.index(tube) + 1] == f"{count:,}" for tube, count in tubes.items())
    bars, texts = drawn(roof["utilisation.svg"])
    assert bars.total() == tubes.total()
    highest = sum(bar["utilisation"] > 0.9 for bar in roof["bar_schedule"])
    assert texts[texts.index("0.9 to 1.0") + 1] == f"{highest:,}"


def test_inadequate_bars_are_marked():
    roof = details(p=8, h=2.1, t=25, s=2, repair=False)
    inadequate = sum(not bar["adequate"] for bar in roof["bar_schedule"])
    _, texts = drawn(roof["utilisation.svg"])
    assert int(texts[texts.index("inadequate") + 1]) == inadequate > 0
