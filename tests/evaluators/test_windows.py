"""What differs on Windows. Those of these tests that can run elsewhere do."""

import json
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from odsql.errors import InputError
from odsql.evaluators import check_model, open_pool
from odsql.evaluators.programs import find_program
from odsql.shell import command_line

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")

# Starts a process whose parent exits at once, and then hangs.
HANGING = """
import os, pathlib, subprocess, sys, time
def f(a):
    with open(pathlib.Path(__file__).with_name("pids"), "a") as pids:
        print(os.getpid(), file=pids)
    if a != "orphan":
        start = f"import subprocess as s; s.Popen({[sys.executable, __file__, 'orphan']})"
        subprocess.call([sys.executable, "-c", start])
    time.sleep(120)
if __name__ == "__main__":
    f(sys.argv[1])
"""
ECHO = "import json, sys; print(json.dumps({'words': json.dumps(sys.argv[1:])}))"


@on_windows
def test_a_native_exception_that_is_handled_is_no_failure(model, run, write):
    source = """
        import ctypes
        def f(a):
            try:
                ctypes.windll.kernel32.RaiseException(0x8001010D, 0, 0, None)
            except OSError:
                return {"x": a}
    """
    write("model.py", source)
    assert [one.outputs for one in run(model(python="model.py:f"), 1, 2)] == [{"x": 1}, {"x": 2}]


@on_windows
def test_a_crash_is_one_failure(model, run, write):
    write("model.py", "import faulthandler\ndef f(a): return {'x': a or faulthandler._read_null()}")
    crashed, fine = run(model(python="model.py:f"), 0, 1)
    assert (crashed.status, fine.outputs) == ("failed", {"x": 1})
    assert "access violation" in crashed.error.splitlines()[0]
    assert 'model.py", line 2' in crashed.error


@on_windows
def test_values_reach_a_batch_file_whole(model, run, write, tmp_path):
    write("R&D 1/echo.py", ECHO)
    write("R&D 1/solve.bat", f'@"{sys.executable}" "%~dp0echo.py" %1 %2\r\n')
    solver = model(command=["{{here}}/solve.bat", "{{a}}", "last"], here=tmp_path / "R&D 1")
    values = ["60x3,2", "M&E", "a b", "k=1;(x)", "a|b>c", "wow!", "ż"]
    words = [json.loads(one.outputs["words"]) for one in run(solver, *values)]
    assert words == [[value, "last"] for value in values]


@on_windows
@pytest.mark.parametrize("value", ["%PATH%", 'a"&echo', "a\nb"])
def test_what_a_batch_file_cannot_be_given_is_refused(model, run, write, tmp_path, value):
    write("solve.bat", "@echo x = 1> ran.txt")
    solver = model(command=["{{here}}/solve.bat", "{{a}}"], about={"samples": lambda _: [value]})
    with pytest.raises(InputError, match="A batch file cannot be given"):
        check_model(solver)
    with pytest.raises(InputError, match="A batch file cannot be given"):
        run(solver, value)
    assert not list(tmp_path.rglob("ran.txt"))


@on_windows
@pytest.mark.parametrize(
    "keys", [{"python": "hang.py:f"}, {"command": ["{{python}}", "{{here}}/hang.py", "{{a}}"]}]
)
def test_a_timeout_is_a_timeout_and_ends_orphans(model, run, write, noted, running, until, keys):
    write("hang.py", HANGING)
    assert run(model(**keys, timeout=10), 1)[0].status == "timeout"
    assert len(noted("pids")) == 2
    until(lambda: not running(noted("pids")), 10)


@on_windows
def test_a_wrapper_early_on_the_path_wins_over_a_later_program(write, tmp_path, monkeypatch):
    write("site/solver.bat", "")
    write("vendor/solver.exe", "")
    monkeypatch.setenv("PATH", f"{tmp_path / 'site'};{tmp_path / 'vendor'}")
    assert Path(find_program("solver")) == tmp_path / "site/solver.bat"


@on_windows
def test_closing_ends_everything(model, write, noted, running, until):
    write("hang.py", HANGING)
    with closing(open_pool(model(python="hang.py:f"))) as pool:
        pool.submit(0, {"a": 1})
        until(lambda: len(noted("pids")) == 2)
    until(lambda: not running(noted("pids")), 10)


@on_windows
def test_nothing_outlives_a_killed_run(g_files, spawn, write, noted, running, until):
    write("model.py", HANGING + "def analyse(a, b): f(a)")
    run = spawn("run")
    until(lambda: len(noted("pids")) == 2)
    run.kill()
    until(lambda: not running(noted("pids")), 10)


def test_the_problems_folder_in_a_python_template(model, run, write, tmp_path):
    write("new users/mesh.txt", "x = 4")
    write("new users/deck.py", 'print(open("{{here}}/mesh.txt").read(), end="")\n"{{here}}\\\\x"')
    write("new users/copy.bat", "copy {{here}}\\mesh.txt")
    keys = {"command": ["{{python}}", "-S", "deck.py"], "templates": ["deck.py", "copy.bat"]}
    (result,) = run(model(**keys, here=tmp_path / "new users"), 1)
    assert result.outputs == {"x": 4}
    assert Path(result.folder, "copy.bat").read_text() == f"copy {tmp_path / 'new users'}\\mesh.txt"


def test_any_letter_may_be_printed(model, run, write, capfdbinary):
    write("model.py", "def f(a): return {'x': print(a)}")
    run(model(python="model.py:f"), "ż")
    assert capfdbinary.readouterr().err.strip() == "ż".encode()
    program = model(command=["{{python}}", "-S", "-c", "print('x = {{a}}')"])
    assert run(program, "ż")[0].outputs == {"x": "ż"}


def test_a_printed_command_runs_in_this_systems_shell(write):
    words = ["my study.duckdb", "M&E", "60x3,2", "it's", "sag=0.3", "a<b", "C:\\a b\\"]
    line = command_line([sys.executable, "-S", str(write("echo.py", ECHO)), *words])
    assert json.loads(json.loads(subprocess.check_output(line, shell=True))["words"]) == words


def test_quoting_for_windows():
    words = ["odsql", "--db", "C:\\my study.duckdb", "mass=0.7", "a,b", "cost $", "it's $"]
    expected = """odsql --db "C:\\my study.duckdb" mass=0.7 "a,b" 'cost $' 'it''s $'"""
    assert command_line(words, windows=True) == expected
