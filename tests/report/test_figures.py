"""Figures as files and in a terminal, and what both commands refuse."""

import random
import re
import struct
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import odsql

MARKUP = "</script><b>x"


def texts(path):
    elements = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return {" ".join(element.itertext()) for element in elements}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], {"mass [kg/m]", f"cost [{MARKUP}]", "capacity", "ideal", "nadir", "infeasible"}),
        (["--x", "depth", "--y", "MASS", "--zoom"], {"depth [mm]", "mass [kg/m]", "preferred"}),
        (["--chart", "parallel"], {"mass [kg/m]", "sag"}),
        (["--chart", "grid", "--y", "steel", "--color", "mass"], {MARKUP, "600", "mass [kg/m]"}),
        (["--chart", "hypervolume"], {"hypervolume", "evaluations"}),
        (["--chart", "constraints"], {"stiff", "stocky", "variants excluded"}),
        (["--chart", "sensitivity"], {"predicted share of the variance of mass", "width", "0%"}),
        (["--chart", "effects", "--x", "steel", "--y", "cost"], {"steel", MARKUP}),
        (["--chart", "accuracy"], {"actual mass [kg/m]", "predicted mass [kg/m]"}),
    ],
)
def test_each_chart(beams, command, options, words):
    command("plot", "--db", beams.path, "-o", "chart.svg", *options)
    assert words <= texts("chart.svg")


def test_png_and_pdf_of_a_table(folder):
    table, goals = [{"a": 1, "b": 2}, {"a": 2, "b": 1}], {"minimise": ["a", "b"]}
    png = odsql.plot(table, "a.png", width=144, height=144, **goals).read_bytes()
    assert png.startswith(b"\x89PNG")
    # Two inches at 300 to the inch, and the axes.
    assert all(600 < side < 1400 for side in struct.unpack(">II", png[16:24]))
    pdf = odsql.plot(table, "a.PDF", **goals).read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/FontFile" in pdf
    assert b"/Subtype /Image" not in pdf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plot -o a.jpg", "Use .png or .svg or .pdf"),
        ("report -o a.duckdb", "Use .html"),
        ("report -o no/a.html", "There is no folder no"),
        ("report --stage 2", "stage"),
        ("report --weight mass=1", "are for a table"),
        ("plot --chart gird", "Did you mean 'grid'"),
        ("plot --x masss", "Did you mean 'mass'"),
        ("plot --x steel", "does not hold numbers"),
        ("plot --chart grid --x mass", "no varied variable"),
        ("plot --chart grid --colour depth", "no objective"),
        ("plot --chart parallel --x mass", "takes no --x"),
        ("plot --chart effects --x mass", "no varied variable"),
        ("plot --chart accuracy --y masss", "Did you mean 'mass'"),
        ("plot --width 5", "Give 100 to 4000"),
        ("plot t.csv --min a --chart grid", "it needs a study"),
        ("report t.csv", "no objectives of its own"),
    ],
)
def test_refusals_write_nothing(beams, command, folder, arguments, message):
    (folder / "t.csv").write_text("a,b\n1,2\n")
    assert message in command(*arguments.split(), "--db", beams.path, status=2).err
    assert [path.name for path in folder.iterdir()] == ["t.csv"]


def test_a_misspelt_keyword(beams):
    with pytest.raises(odsql.InputError, match="Did you mean 'chart'"):
        beams.plot("a.png", chrat="grid")


@pytest.mark.slow
def test_a_terminal_gets_a_scatter_and_a_pipe_does_not(g_files, command, monkeypatch):
    piped = command("run", "--method", "enumerate").out
    assert "no terminal" in command("front", "--plot").err
    assert "@" not in piped
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda stream: stream is sys.stdout)
    for arguments in (["run", "--method", "enumerate"], ["front", "--plot"]):
        heading, _, *lines = command(*arguments).out.split("\n\n")[-1].splitlines()
        assert (heading.split()[:2], lines[-1].split()) == (["↑", "g"], ["f", "→"])
        inside = [line.split("│")[1] for line in lines if "│" in line]
        assert (inside[0][0], inside[-1][-1]) == ("@", "o")
        assert "".join(inside).replace(" ", "") == "@oo"
    assert "two objectives" in command("front", "--plot", "--objectives", "f").err


def test_slow_libraries_are_loaded_only_by_what_needs_them():
    code = "import sys, odsql; odsql.Study, odsql.report; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"altair", "jinja2", "vl_convert", "uniplot", "scipy"} & set(loaded)


@pytest.mark.slow
def test_a_poor_model_gives_no_shares_but_shows_how_poor_it_is(study_of):
    noise = random.Random(0)
    study = study_of(
        lambda a, b: {"f": noise.random()},
        variables={"a": list(range(5)), "b": list(range(5))},
        objectives={"f": "min"},
    )
    study.run()
    with pytest.raises(odsql.InputError, match="the model is poor"):
        study.plot("g.svg", chart="sensitivity")
    assert any("which is poor" in text for text in texts(study.plot("g.svg", chart="accuracy")))
    page = study.report("g.html").read_text(encoding="utf-8")
    assert "Nothing is predicted (the model is poor" in page
    assert re.findall(r'data-chart="(\w+)-0"', page) == ["accuracy"]


def test_an_objective_that_is_a_variable_gets_no_model(study_of):
    study = study_of(objectives={"a": "max", "f": "min"})
    study.run()
    page = study.report("g.html").read_text(encoding="utf-8")
    assert re.findall(r"<h3>(\w+)</h3> <span>", page) == ["f"]
