"""Problem files: exact values, forgiving spelling, and one clear message for each fault."""

import json
import os
import sys
import tomllib
from decimal import Decimal

import duckdb
import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

import odsql
from odsql import InputError, Problem
from odsql.problem.reader import example

BEAM = """
name = "beam"
[variables]
depth = { from = 0.3, to = 0.9, step = 0.05, unit = "m" }
bolts = [4, 6, 8]
steel = { choices = ["S235", "S355"] }
tube = { catalogue = "tubes.csv", key = "name", order_by = "area" }
[parameters]
mesh = 0.1
[evaluator]
manual = true
[outputs]
mass = { unit = "kg" }
sag = { unit = "mm" }
[objectives]
mass = "min"
stiffness = { maximise = "1 / sag" }
[constraints]
slender = "depth / tube.area <= 0.3"
[preference]
weights = { mass = 0.6, depth = 0.4 }
[[stages]]
vary = ["depth", "bolts"]
start = { depth = 0.5, bolts = 8, steel = "S235", tube = "b" }
"""
ENGINE = duckdb.connect()


@pytest.fixture
def beam(folder):
    (folder / "tubes.csv").write_text("name,area\na,3\nb,2\n")

    def write(old="", new="", encode=str.encode):
        assert old in BEAM
        (folder / "beam.toml").write_bytes(encode(BEAM.replace(old, new, 1)))

    return write


def variable(**given):
    return Problem(name="p", variables={"x": given}, objectives={"x": "min"}).variables["x"]


def test_ranges_hold_exact_decimals():
    short = variable(**{"from": 0.1, "to": 0.3, "step": 0.1})
    long = variable(**{"from": 1.2, "to": 3.6, "step": 0.3})
    assert [short.value(at) for at in range(short.size)] == [0.1, 0.2, 0.3]
    assert (long.size, long.value(2), long.value(3)) == (9, 1.8, 2.1)


@given(st.integers(-999, 999), st.integers(1, 99), st.integers(-9, 6), st.integers(0, 10**6))
def test_python_and_sql_agree_on_every_value_of_a_range(first, step, exponent, position):
    def exact(steps):
        return float(Decimal(first + steps * step).scaleb(exponent))

    x = variable(**{"from": exact(0), "to": exact(10**6), "step": float(f"{step}e{exponent}")})
    between = (exact(position) + exact(position + 1)) / 2
    query = f"select {x.sql_value(str(position))}, {x.sql_contains('$1')}, {x.sql_contains('$2')}"
    assert ENGINE.execute(query, [exact(position), between]).fetchone() == (
        exact(position),
        True,
        False,
    )
    assert (x.value(position), x.find(exact(position)), x.find(between)) == (
        exact(position),
        position,
        None,
    )


def test_a_huge_grid_is_never_expanded(folder):
    variables = {f"x{i}": {"from": 0, "to": 10**12, "step": 1} for i in range(30)}
    study = odsql.Study(problem=Problem(name="p", variables=variables, objectives={"x0": "min"}))
    assert study.check()[0]["admissible"] == (10**12 + 1) ** 30
    with pytest.raises(InputError, match=r"about 10\^360 variants.*guided"):
        study.run(method="enumerate")
    assert study.run(method="expand", neighbourhood="S", budget=50).checked == 50


def test_a_catalogue_is_ordered_and_paths_are_the_files_own(beam, folder, monkeypatch):
    beam()
    monkeypatch.chdir(folder.parent)
    problem = Problem.load(folder / "beam.toml")
    assert problem.variables["tube"].values == ("b", "a")
    assert problem.study_path == folder / "beam.duckdb"


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: (
            text.replace("[variables]", "[Variables]").replace("from =", "FROM =").encode()
        ),
        lambda text: text.replace('"min"', '"Minimize"').replace("maximise", "maximize").encode(),
        lambda text: text.replace("depth / tube.area", "Depth / TUBE.Area").encode(),
    ],
)
def test_a_file_as_people_save_it(beam, command, encode):
    beam(encode=encode)
    assert command("check", "--format", "json").rows[0] == {
        "stage": "all",
        "vary": "depth, bolts, steel, tube",
        "variants": 156,
        "admissible": 120,
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[objectives]", "[objetives]", "objetives: unknown key. Did you mean 'objectives'?"),
        ("step =", "setp =", "variables.depth.setp: unknown key. Did you mean 'step'?"),
        ("vary =", "very =", "stages[1].very: unknown key. Did you mean 'vary'?"),
        ('"depth", "bolts"', '"depht"', "no variable 'depht'. Did you mean 'depth'?"),
        ("1 / sag", "1 / sagg", "no name 'sagg'. Did you mean 'sag'?"),
        ("tube.area", "tube.aera", "Did you mean 'tube.area'?"),
        ("1 / sag", "log(sag)", "objectives.stiffness"),
        ("1 / sag", "1 / stiffness", "depends on itself"),
        ("1 / sag", "steel", "not a number"),
        (" <= 0.3", "", "not true or false"),
        ("mesh =", "Bolts =", "parameters.Bolts clashes with variables.bolts"),
        ("mesh =", "score =", "views have a column of this name"),
        ("to = 0.9", "to = 0.2", "range is empty"),
        ("to = 0.9", "to = 0.92", "End at 0.9 or 0.95"),
        ("to = 0.9", 'to = "0.9"', "variables.depth.to: it should be a finite number"),
        ("[4, 6, 8]", "[]", "no values"),
        ("[4, 6, 8]", "[4, 8, 8.0]", "given twice"),
        ("[4, 6, 8]", '[8, "many"]', "mix numbers and text"),
        ("tubes.csv", "pipes.csv", "pipes.csv"),
        ("<= 0.3", "<= 0.01", "no admissible variant"),
        ("depth = 0.5", "depth = 0.52", "0.52 is no value of 'depth'"),
        ("depth = 0.5", "depth = 0.9", "rejected by slender"),
        (', steel = "S235"', "", "does not vary steel"),
        ('mass = "min"', 'mass = "least"', '"min" or "max"'),
        ("mass = 0.6", "mas = 0.6", "Did you mean 'mass'?"),
        ("mass = 0.6", "mass = -1", "negative"),
        ("mass = 0.6, depth = 0.4 }", 'stiffness = 1 }\nscale = "max"', "maximised"),
        ("vary =", 'neighbourhood = "S3"\nvary =', "varies 2"),
        ("vary =", 'method = "wlak"\nvary =', "'walk'"),
        ("manual = true", 'manual = true\ntable = "x.csv"', "exactly one"),
        ("manual = true", 'python = "gone.py:f"', "gone.py"),
        ("mesh = 0.1", "mesh = ", "line 9"),
        ("mesh = 0.1", "mesh\N{NO-BREAK SPACE}= 0.1", "no-break space"),
        ('"tubes.csv"', '"data\\sizes.csv"', "single quotes"),
        ("1 / sag", "steel / sag", "'steel' is text, where a number is needed"),
        ('"beam"', '"../beam"', "names the study's file"),
    ],
)
def test_a_fault_gets_one_message_and_changes_nothing(beam, command, folder, old, new, message):
    beam(old, new)
    reply = command("run", status=2)
    assert message in reply.err
    assert (reply.out, len(reply.err.strip().splitlines())) == ("", 1)
    assert sorted(path.name for path in folder.iterdir()) == ["beam.toml", "tubes.csv"]


def test_the_default_problem(beam, folder):
    (folder / "pyproject.toml").write_text("[tool.objectives]")
    assert Problem.load().name == "hall"
    beam()
    assert Problem.load().name == "beam"
    (folder / "other.toml").write_text(BEAM)
    with pytest.raises(InputError, match=r"beam\.toml, other\.toml"):
        Problem.load()
    (folder / "odsql.toml").write_text(BEAM.replace('"beam"', '"first"'))
    assert Problem.load().name == "first"


def test_the_schema_for_editors_takes_the_hall_and_refuses_a_typo(command):
    schema = json.loads(command("check", "--schema").out)
    hall = tomllib.loads((example("hall") / "odsql.toml").read_text("utf-8"))
    jsonschema.validate(hall, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({**hall, "stagse": []}, schema)


@pytest.mark.parametrize("formula", ["depth / tube.area", "depth"])
def test_a_catalogue_has_numbers_where_they_are_needed(beam, folder, formula):
    beam("depth / tube.area", formula)
    (folder / "tubes.csv").write_text("name,area\na,100 mm2\nb,20 mm2\n")
    assert [row["area"] for row in Problem.load().catalogues["tube"].rows] == [20, 100]
    (folder / "tubes.csv").write_text("name,area\na,3\nb,about 2\n")
    with pytest.raises(InputError, match=r"line 3.*about 2"):
        Problem.load()


def test_an_empty_cell_that_a_formula_reads_is_reported(beam, folder, caplog):
    beam("tube.area", "tube.wall")
    (folder / "tubes.csv").write_text("name,area,wall\na,3,\nb,2,4\n")
    Problem.load()
    assert "tubes.csv, line 2 has no wall" in caplog.text


@pytest.mark.parametrize(
    ("row", "which"), [("c,,1", "row c"), ("c,NaN,1", "row c"), (",,1", "a row without a 'name'")]
)
def test_a_row_that_cannot_be_ordered_is_named(beam, folder, row, which):
    beam()
    (folder / "tubes.csv").write_text(f"name,area,wall\na,3,1\n{row}\nb,2,1\n")
    with pytest.raises(InputError, match=f"{which} has no 'area' to order by"):
        Problem.load()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, file names ignore the locale")
def test_a_locale_that_cannot_spell_the_name_is_named_with_its_remedy(beam, spawn):
    beam('"beam"', '"Träger"')
    bare = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "PYTHONUTF8=1" in spawn("update", env=bare).communicate()[1]
    assert spawn("update", env=bare | {"PYTHONUTF8": "1"}).wait() == 0


def test_a_name_may_be_any_that_a_file_can_have(folder):
    name = "O'Neill & Co, Bru\N{COMBINING DIAERESIS}cke #2"
    odsql.Study(problem=Problem(name=name, variables={"x": [1]}, objectives={"x": "min"})).run()
    assert (odsql.Study().path.stem, len(odsql.Study().front())) == (name, 1)
