"""Simulators and their faults, through the command line."""

import csv
import os
import shutil
import signal
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest

import odsql

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs are shell scripts")

EXAMPLES = Path(odsql.__file__).parent / "examples"
GRID = [f"{a} {b}" for a in range(3) for b in range(3)]
FRONT = [(0, 0), (1, 0), (2, 0)]

PROBLEM = """
name = "grid"
variables = {{ a = [0, 1, 2], b = [0, 1, 2] }}
objectives = {{ f = "min", g = "min" }}
search = {{ method = "enumerate" }}
[evaluator]
command = ["sh", "{{{{here}}}}/sim.sh", "{{{{here}}}}", "{{{{a}}}}", "{{{{b}}}}"]
{keys}
"""

SIMULATOR = """
here=$1 a=$2 b=$3
echo $a $b >> "$here/calls"
printf 'f = %s\\ng = %s\\n' $((a + b)) $((2 - a + b)) > out.txt
{behaviour}
cat out.txt
"""
WAIT_AT_1_1 = 'if [ $a$b = 11 ]; then until [ -e "$here/go" ]; do sleep 0.05; done; fi'


@pytest.fixture
def grid(write):
    def grid(behaviour="", keys=""):
        write("sim.sh", SIMULATOR.format(behaviour=behaviour))
        return write("odsql.toml", PROBLEM.format(keys=keys))

    return grid


@pytest.fixture
def search(tmp_path):
    """A run in this process, which spares the second that a command takes to start."""

    def search(**options):
        problem = odsql.Problem.load(tmp_path / "odsql.toml")
        with odsql.Study(tmp_path / f"{problem.name}.duckdb", problem) as study:
            return study.run(**options)

    return search


@pytest.fixture
def example(tmp_path):
    return lambda name: shutil.copytree(EXAMPLES / name, tmp_path, dirs_exist_ok=True)


@pytest.fixture
def rows(tmp_path):
    def rows(query):
        with odsql.Study(next(tmp_path.glob("*.duckdb"))) as study:
            return study.sql(query).rows

    return rows


@pytest.fixture
def outcome(rows):
    """The count of each status, after checking that each result is its variant's."""

    def outcome():
        stored = rows("select status, a, b, f, g from evaluations")
        assert all((f, g) == (a + b, 2 - a + b) for status, a, b, f, g in stored if status == "ok")
        assert rows("select a, b from front order by a") == FRONT
        return Counter(status for status, *_ in stored)

    return outcome


@pytest.mark.slow
def test_parallel_programs_keep_their_files_apart(grid, command, noted, outcome):
    grid("sleep 0.1")
    command("run", "--workers", "3")
    assert sorted(noted("calls")) == GRID
    assert outcome() == {"ok": 9}


def test_a_second_run_is_refused_while_the_first_goes_on(
    grid, spawn, command, until, noted, write, outcome
):
    grid(WAIT_AT_1_1)
    first = spawn("run", "--workers", "4")
    until(lambda: "1 1" in noted("calls"))
    assert str(first.pid) in command("run", status=1).err
    write("go", "")
    first.communicate()
    assert (first.returncode, sorted(noted("calls"))) == (0, GRID)
    assert outcome() == {"ok": 9}


@pytest.mark.slow
def test_one_retry(grid, command, noted, outcome, rows):
    flaky = """
        if [ $a$b = 10 ] && [ ! -e "$here/seen" ]; then touch "$here/seen"; exit 1; fi
        if [ $a$b = 22 ]; then echo no convergence >&2; exit 3; fi
    """
    grid(flaky, "retries = 1")
    command("run")
    assert len(noted("calls")) == 11
    assert outcome() == {"ok": 8, "failed": 1}
    assert rows("select a, b, error from evaluations where status = 'failed'") == [
        (2, 2, "sh exited with status 3.\nno convergence")
    ]


@pytest.mark.slow
def test_a_timeout(grid, command, noted, running, outcome):
    hang = 'if [ $a$b = 11 ]; then sleep 60 & printf "%s\\n" $$ $! > "$here/pids"; wait; fi'
    grid(hang, "timeout = 1")
    command("run")
    assert len(noted("pids")) == 2
    assert not running(noted("pids"))
    assert outcome() == {"ok": 8, "timeout": 1}


def test_an_interrupted_run_repeats_only_what_was_in_flight(
    grid, spawn, search, until, noted, write, outcome
):
    grid(WAIT_AT_1_1)
    first = spawn("run")
    until(lambda: "1 1" in noted("calls"))
    first.send_signal(signal.SIGINT)
    first.communicate()
    assert first.returncode == 130
    write("go", "")
    search()
    assert sorted(noted("calls")) == sorted([*GRID, "1 1"])
    assert outcome() == {"ok": 9}


def test_a_cluster_that_loses_a_worker(grid, cluster, spawn, until, noted, write, outcome):
    grid(WAIT_AT_1_1)
    doomed = cluster.add_worker()
    run = spawn("run", "--scheduler", cluster.address)
    until(lambda: "1 1" in noted("calls"))
    doomed.kill()
    cluster.add_worker()
    until(lambda: noted("calls").count("1 1") == 2)
    write("go", "")
    notices = run.communicate(timeout=120)[1]
    assert run.returncode == 0, notices
    assert sorted(noted("calls")) == sorted([*GRID, "1 1"])
    assert outcome() == {"ok": 9}


@pytest.mark.slow
def test_an_executor(grid, search, noted, outcome):
    grid()
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        search(executor=executor)
    assert sorted(noted("calls")) == GRID
    assert outcome() == {"ok": 9}


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not on the PATH")
def test_calculix_agrees_with_beam_theory(example, spawn, until, search, command, rows, tmp_path):
    example("calculix")
    first = spawn("run")
    until(lambda: len(list(tmp_path.glob("arm.runs/*"))) > 2)
    first.send_signal(signal.SIGINT)
    first.communicate()
    stored = len(rows("from evaluations"))
    with (tmp_path / "tubes.csv").open("a", encoding="utf-8") as file:
        file.write("120x40x3,120,40,3,924\n")
    resumed = search(workers=2)
    assert stored >= 2
    assert (resumed.evaluated, resumed.reused) == (26 - stored, stored)

    with (tmp_path / "tubes.csv").open(encoding="utf-8") as file:
        areas = {row["name"]: float(row["area"]) for row in csv.DictReader(file)}
    for tube, metal, sag, stress in rows("select tube, metal, sag, stress from evaluations"):
        height, width, wall = map(float, tube.split("x"))
        assert areas[tube] == height * width - (height - 2 * wall) * (width - 2 * wall)
        inertia = (width * height**3 - (width - 2 * wall) * (height - 2 * wall) ** 3) / 12
        modulus = {"steel": 210_000, "aluminium": 70_000}[metal]
        assert sag == pytest.approx(2000 * 1200**3 / (3 * modulus * inertia), rel=0.01)
        assert stress == pytest.approx(2000 * 1200 * height / 2 / inertia, rel=0.01)

    chosen = command("choose", "--weight", "sag=1", "--format", "json").rows
    assert (chosen[0]["tube"], chosen[0]["metal"]) == ("120x60x5", "steel")
    assert {row["metal"] for row in chosen} == {"steel", "aluminium"}
    command("report", "-o", "arm.html")
    assert "120x60x5" in (tmp_path / "arm.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_rereading(grid, command, noted, write, rows):
    def read(pattern, take="last"):
        outputs = f"[outputs]\ng = {{}}\nf = {{ pattern = '{pattern}', take = '{take}' }}"
        grid("echo F 100", outputs)

    read(r"Q (\d+)")
    assert "odsql reread" in command("run", status=1).err
    read(r"(?:F|f =) (\d+)")
    command("reread")
    command("run")
    write("better.csv", "a,b,f,g\n0,0,7,2\n")
    command("import", "better.csv", "--replace")
    read(r"(?:F|f =) (\d+)", "max")
    assert "now reads f in another way" in command("run", status=2).err
    command("reread")
    command("run")
    assert rows("select f, count(*) from evaluations group by f order by f") == [(7, 1), (100, 8)]
    assert sorted(noted("calls")) == GRID
