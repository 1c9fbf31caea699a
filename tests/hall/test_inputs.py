"""The hall with a user's own geometry, loads, steel and catalogue."""

import math

import pytest
from pytest import approx

from odsql.errors import InputError
from odsql.examples.hall import analyse, details

VARIANT = {"p": 8, "h": 2.4, "t": 7, "s": 1}


@pytest.fixture
def with_catalogue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def tubes(text, t=1):
        (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
        bill = details(**VARIANT | {"t": t}, catalogue="mine.csv")["bill_of_materials"]
        return {row["item"].removeprefix("tube ") for row in bill[:-1]}

    return tubes


@pytest.mark.parametrize(
    "change",
    [{"span": 42}, {"snow": 1.5}, {"roofing": 1}, {"services": 1}, {"steel_strength": 150}],
)
def test_a_harder_task_needs_more_steel(change):
    assert analyse(**VARIANT | change)["truss_mass"] > 1.05 * analyse(**VARIANT)["truss_mass"]


def test_wall_mass_adds_to_the_truss_in_proportion_to_depth():
    outputs = analyse(**VARIANT, wall_mass=7)
    assert outputs["mass"] - outputs["truss_mass"] == approx(8)


@pytest.mark.parametrize("supports", [{"s": 1}, {"s": 1, "v_support": "nodes"}, {"s": 2}])
@pytest.mark.parametrize(
    ("p", "span", "length"), [(2, 6, 6), (3, 10, 31), (7, 24, 9), (6, 18, 200)]
)
def test_any_plan_gives_a_roof(supports, p, span, length):
    outputs = analyse(p=p, h=1.8, t=13, span=span, length=length, combinations=17, **supports)
    assert all(map(math.isfinite, outputs.values()))
    assert 0 < outputs["utilisation"] <= 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"span": 36000}, "span must be a number from 1 to 300 m, not 36000"),
        ({"span": "wide"}, "span must be a number"),
        ({"h": 0}, "h must be a number from 0.1"),
        ({"p": 8.5}, "p must be a whole number of at least 2"),
        ({"p": math.inf}, "p must be a whole number"),
        ({"p": 35}, "equation 21a"),
        ({"length": 5}, "fewer than two cells"),
        ({"span": 1, "length": 2000}, "more than 200,000 bars"),
        ({"snow": -1}, "snow must be a number from 0"),
        ({"snow": math.nan}, "snow must be a number"),
        ({"snow": True}, "snow must be a number"),
        ({"steel_strength": 210e6}, "MPa"),
        ({"unchanged_share": 90}, "from 0 to 1"),
        ({"s": 3}, "s must be 1 or 2"),
        ({"combinations": 4}, "combinations must be 1 or 5 or 17"),
        ({"v_support": "points"}, "'line' or 'nodes'"),
        ({"repair": "no"}, "repair must be true or false"),
        ({"t": 26}, "t = 26, but tubes.csv holds only 25 tubes"),
        ({"catalogue": "none.csv"}, "'none.csv' is no file"),
        ({"catalogue": 3}, "name of a file"),
        ({"spam": 30}, "Did you mean 'span'"),
    ],
)
def test_nonsense_gets_a_clear_message(change, message):
    with pytest.raises(InputError, match=message):
        analyse(**VARIANT | change)


def test_a_missing_variable_is_named():
    with pytest.raises(InputError, match="needs 's'"):
        analyse(p=8, h=2.4, t=7)


def test_a_catalogue_in_any_order_and_dialect(with_catalogue):
    text = "Name;Wall;Diameter\nB;8;219,1\nA;3,2;60,3\nC;4;108\n"
    assert with_catalogue(text, t=3) == {"60.3x3.2", "108x4", "219.1x8"}
    assert with_catalogue(text, t=2) == {"60.3x3.2", "219.1x8"}


def test_an_edited_catalogue_is_read_again(with_catalogue):
    assert with_catalogue("diameter,wall\n219.1,8\n") == {"219.1x8"}
    assert with_catalogue("diameter,wall\n219.1,9\n") == {"219.1x9"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("diameter,thickness\n60.3,3.2\n", "wall"),
        ("diameter,wall\n", "mine.csv"),
        ("diameter,wall\n60.3,3.2\n70,\n88.9,4\n", "line 3: give both"),
        ("diameter,wall\n60.3,3.2\n70,thin\n88.9,4\n", "line 3"),
        ("diameter,wall\n0.0603,0.0032\n", "line 2: diameter must be from 5 to 3000 mm"),
        ("diameter,wall\n60.3,32\n", "line 2: wall must be positive and at most half"),
        ("diameter,wall\n60.3,3.2\n60.3,3.2\n", "line 3: 60.3x3.2 is listed twice"),
    ],
)
def test_a_bad_catalogue_gets_a_clear_message(with_catalogue, text, message):
    with pytest.raises(InputError, match=message):
        with_catalogue(text)
