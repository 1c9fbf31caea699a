"""The hall's problem file, as a user gets and edits it."""

import shutil
import tomllib
from dataclasses import MISSING, fields
from pathlib import Path

import pytest
from pytest import approx

import odsql
from odsql.examples import hall
from odsql.examples.hall.grid import RoofGrid
from odsql.examples.hall.inputs import Hall

SHIPPED = Path(hall.__file__).parent
TEXT = (SHIPPED / "odsql.toml").read_text(encoding="utf-8")
VARIANT = {"p": 12, "h": 2.1, "t": 5, "s": 1}


@pytest.fixture
def edited(tmp_path):
    """Opens the study of a copy of the problem, with some parameters changed."""
    shutil.copy(SHIPPED / "tubes.csv", tmp_path)

    def study(**parameters):
        sections = tomllib.loads(TEXT)
        sections["parameters"] |= parameters
        return odsql.Study(tmp_path / "hall.duckdb", odsql.Problem(**sections, folder=tmp_path))

    return study


def counts(study):
    whole = next(iter(study.check()))
    return whole["variants"], whole["admissible"]


def test_the_file_and_the_model_agree_on_inputs_defaults_and_outputs():
    file = tomllib.loads(TEXT)
    assert sorted(file["evaluator"]["inputs"]) == sorted(field.name for field in fields(Hall))
    defaults = {field.name: field.default for field in fields(Hall) if field.default is not MISSING}
    defaults["catalogue"] = defaults["catalogue"].name
    assert all(
        each["label"] for part in ("parameters", "constraints") for each in file[part].values()
    )
    values = {name: each["value"] for name, each in file["parameters"].items()}
    assert values == defaults | {"deflection_ratio": 250, "longest_diagonal": 4.6}
    assert list(file["outputs"]) == list(hall.analyse(**VARIANT))


def test_340_of_450_variants_are_admissible(edited):
    assert counts(edited()) == (450, 340)
    assert counts(edited(longest_diagonal=5)) == (450, 350)


def test_the_constraint_measures_the_diagonals_of_oblong_cells(edited):
    plan = {"span": 32, "length": 45}
    grid = RoofGrid(Hall(**VARIANT, **plan))
    diagonal = grid.truss.lengths[len(grid.layers["upper chord"])]
    above, below = (counts(edited(**plan, longest_diagonal=diagonal + d)) for d in (1e-6, -1e-6))
    assert above[1] - below[1] == 10


@pytest.mark.slow
def test_a_users_span_snow_and_catalogue_reach_the_model(edited, tmp_path):
    catalogue = tmp_path / "tubes.csv"
    catalogue.write_text("diameter,wall\n48.3,4\n76.1,4\n114.3,5\n168.3,6\n219.1,8\n", "utf-8")
    expected = hall.analyse(**VARIANT, span=30, snow=1.2, catalogue=catalogue)
    for ratio, feasible in ((250, True), (2500, False)):
        with edited(span=30, snow=1.2, deflection_ratio=ratio) as study:
            study.evaluate(VARIANT)
            [row] = study.sql("from evaluations")
            assert len(study.sql("from history")) == 1
        assert {name: row[name] for name in expected} == approx(expected)
        assert row["feasible"] is feasible


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "right", "wrong", "message"),
    [
        ("tubes.csv", "diameter,wall\n", "diameter,wall\n60.3,32\n", "line 2: wall must be"),
        ("odsql.toml", "value = 0.56", "value = 560", "snow must be a number from 0 to 50"),
    ],
)
def test_nonsense_stops_the_run_and_leaves_no_failure(command, folder, name, right, wrong, message):
    command("init", ".", "--template", "hall")
    text = (folder / name).read_text("utf-8")
    (folder / name).write_text(text.replace(right, wrong), "utf-8")
    assert message in command("run", status=2).err
    (folder / name).write_text(text, "utf-8")
    command("stage", 1, "--budget", 1)
    assert odsql.Study().sql("select status from history").rows == [("ok",)]
