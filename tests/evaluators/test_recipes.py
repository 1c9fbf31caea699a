"""The manual's recipes for an FMU and a Dakota driver, and the template for ngspice."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import odsql
from odsql.errors import InputError
from odsql.evaluators import model_for

MANUAL = Path(__file__).parents[2] / "docs" / "evaluators.md"


@pytest.fixture
def copy_from_manual(write):
    blocks = dict(re.findall(r'title="(.+)"\n((?s:.*?))```', MANUAL.read_text(encoding="utf-8")))
    return lambda *names: [write(name, blocks[name]) for name in names]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the driver is a script")
def test_a_dakota_driver_gets_the_number_that_is_stored(folder, write, copy_from_manual):
    copy_from_manual("params.in", "dakota.toml")
    driver = f"""\
        #!{sys.executable}
        import sys
        given = {{name: float(value) for value, name in map(str.split, open(sys.argv[1]))}}
        assert given["variables"] == given["functions"] == 2
        with open(sys.argv[2], "w") as results:
            print(given["width"] * given["depth"], "mass\\n", given["eval_id"], "sag", file=results)
    """
    write("driver", driver).chmod(0o755)
    study = odsql.Study(problem=odsql.Problem.load("dakota.toml"))
    [asked] = study.ask(1, folders="jobs")["evaluation_id"]
    assert f"\n{asked} eval_id" in (folder / f"jobs/{asked}/params.in").read_text()
    assert json.loads((folder / f"jobs/{asked}/input.json").read_text()).keys() == {
        "width",
        "depth",
    }
    study.run(method="enumerate", workers=2)
    query = "select mass = width * depth, sag = evaluation_id from history where origin = 'run'"
    assert study.sql(query).rows == [(True, True)] * 3


@pytest.mark.slow
def test_an_fmu(folder, write, copy_from_manual):
    pytest.importorskip("fmpy")
    pytest.importorskip("pythonfmu")
    tank = """
        from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

        class Plant(Fmi2Slave):
            def __init__(self, **keys):
                super().__init__(**keys)
                self.area, self.level = 1.0, 0.0
                fixed = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
                self.register_variable(Real("area", **fixed))
                self.register_variable(Real("level", causality=Fmi2Causality.output))

            def do_step(self, time, step):
                self.level += step * (1 - self.level) / self.area
                return True
    """
    build = [sys.executable, "-m", "pythonfmu", "build", "-f", write("source/plant.py", tank)]
    subprocess.run([*build, "-d", folder / "source"], check=True)
    shutil.copy(folder / "source/Plant.fmu", folder / "plant.fmu")
    copy_from_manual("fmu.py")
    problem = odsql.Problem(
        name="tank",
        variables={"area": [5, 10]},
        evaluator={"python": "fmu.py:simulate"},
        objectives={"peak": "min"},
    )
    study = odsql.Study(problem=problem)
    study.run()
    peaks = study.sql("select peak from evaluations order by area")["peak"]
    assert peaks == pytest.approx([1 - math.exp(-2), 1 - math.exp(-1)], rel=0.01)
    write("plant.fmu", b"another")
    with pytest.raises(InputError, match=r"has changed \(plant.fmu\)"):
        study.run()


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_circuit_agrees_with_its_transfer_function(folder, run):
    odsql.init(folder, "circuit")
    model = model_for(odsql.Problem.load("odsql.toml"), folder / "filter.duckdb")
    parts = {"r1": 10, "r2": 15, "c1": 22, "c2": 4.7, "r_error": [1, -1], "c_error": [-5, 5]}
    [result] = run(model, parts)
    frequency, gain = (np.array(result.outputs[name]) for name in ("frequency", "gain"))
    r1, r2, c1, c2, s = 10.1e3, 14.85e3, 20.9e-9, 4.935e-9, 2j * np.pi * frequency
    ideal = -20 * np.log10(abs(1 + s * c2 * (r1 + r2) + s**2 * r1 * r2 * c1 * c2))
    assert gain[frequency < 5000] == pytest.approx(ideal[frequency < 5000], abs=0.15)
    assert result.outputs["ripple"] == pytest.approx(np.ptp(gain[frequency < 1001]), abs=0.01)
    assert result.outputs["rejection"] == pytest.approx(-np.interp(1e4, frequency, gain), abs=0.01)


def test_a_missing_solver_is_named_in_one_line(folder, command, monkeypatch):
    command("init", ".", "--template", "circuit")
    monkeypatch.setenv("PATH", "")
    [line] = command("run", status=2).err.splitlines()
    assert "Install it (Debian's package is ngspice)" in line
