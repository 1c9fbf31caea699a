"""The template `water`: its model against hand calculations, and its way to a report."""

import runpy
import sys
from importlib.resources import files
from math import pi

import pytest
from pytest import approx

import odsql

MODEL = str(files("odsql.examples") / "water" / "model.py")


def test_one_pipe_loses_the_head_of_hazen_and_williams():
    pipes = {
        "id": ["main", "riser"],
        "start": ["Works", "Works"],
        "end": ["J", "Tower"],
        "length": [1000, 1000],
    }
    junctions = {"id": ["J"], "elevation": [10], "demand": [10]}
    sizes = [{"diameter": 150}, {"diameter": 300}]
    day = runpy.run_path(MODEL)["simulate"](sizes, pipes, junctions, season=1.5)
    peak = 0.010 * 1.5 * 1.8
    loss = 10.67 * 1000 * peak**1.852 / (130**1.852 * 0.15**4.871)
    assert day["pressure"] == [approx(66 - 10 - loss, abs=0.05)]
    assert day["velocity"][0] == approx(peak / (pi * 0.15**2 / 4), rel=1e-3)
    assert (day["hour"][-1], day["level"][0], day["level"][-1]) == (24, approx(4), approx(7))


def test_a_missing_solver_is_named_in_one_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "epanet", None)
    with pytest.raises(odsql.SetupError, match=r"^[^\n]*pip install 'odsql\[water\]'$"):
        runpy.run_path(MODEL)


@pytest.mark.slow
def test_the_template_runs_to_a_report_that_names_its_members(folder):
    odsql.init(folder, "water")
    study = odsql.Study(problem=folder)
    assert study.run(more=2).preferred["cost"] == approx(4620.7)
    assert "pressure[J-" in str(study.why("baseline"))
    hours = "select odsql_scenario, max(hour) from curves group by 1 order by 1"
    assert study.sql(hours).rows == [("summer", 24), ("usual", 24)]
    page = study.report(folder / "report.html").read_text("utf-8")
    assert "P-200" in page
    assert "Service pressure" in page
