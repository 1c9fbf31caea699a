"""A function in a Python of its own, which has neither odsql nor NumPy.

ODSQL_OTHER_PYTHON may name the Python, such as a 3.8, from which that environment is made.
"""

import os
import subprocess
import sys

import pytest

from odsql.errors import InputError, SetupError
from odsql.evaluators import check_model, run_details


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    place = tmp_path_factory.mktemp("solver env")
    python = os.environ.get("ODSQL_OTHER_PYTHON", sys.executable)
    subprocess.run([python, "-m", "venv", "--without-pip", place], check=True)
    return place / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


@pytest.fixture
def guest(model, write, other, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)

    def guest(source, **keys):
        write("model.py", source)
        keys = {"python": "model.py:f", "interpreter": os.path.relpath(other, tmp_path)} | keys
        return model(**keys)

    return guest


def test_values_go_there_and_back(guest, run, other):
    source = """
        import array, decimal, importlib.util, sys
        print("{noise}")
        def f(a):
            has = [name for name in ("odsql", "numpy") if importlib.util.find_spec(name)]
            return {
                "has": " ".join(has), "prefix": sys.prefix, "name": a["name"], "nan": float("nan"),
                "list": array.array("d", a["loads"]), "exact": decimal.Decimal("1.5"),
                "mesh": set(),
            }
    """
    [result] = run(guest(source), {"a": {"name": "Ø 60", "loads": (1, 2.5)}})
    assert repr(result.outputs.pop("nan")) == "nan"
    assert other.parents[1].samefile(result.outputs.pop("prefix"))
    assert result.outputs == {"has": "", "name": "Ø 60", "list": [1, 2.5], "exact": 1.5}
    assert "'mesh' is of type set" in result.notices["output mesh"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux finds daemons")
def test_crashes_and_time_outs_cost_one_evaluation(guest, run, noted, running):
    source = """
        import ctypes, os, resource, subprocess, time
        def f(a):
            if a == "hang":
                child = subprocess.Popen(["sleep", "60"], start_new_session=True)
                print(os.getpid(), child.pid, sep="\\n", file=open("pids", "a"), flush=True)
                time.sleep(60)
            if a == "segfault":
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                ctypes.string_at(0)
            return os._exit(3) if a == "exit" else {"x": 1 / a}
    """
    crash, ended, raised, good = run(guest(source), "segfault", "exit", 0, 4, workers=2)
    assert "SIGSEGV" in crash.error
    assert 'model.py", line 10 in f' in crash.error
    assert ended.error == "The evaluator exited with status 3."
    assert raised.error.startswith("ZeroDivisionError: division by zero\nTraceback")
    assert 'last):\n  File "model.py", line 11' in raised.error
    assert good.outputs == {"x": 0.25}
    assert run(guest(source, timeout=1), "hang")[0].status == "timeout"
    assert len(noted("pids")) == 2
    assert not running(noted("pids"))


def test_what_it_uses_is_part_of_the_model(guest, run, write):
    os.utime(write("load.txt", "3"), (1, 1))
    os.utime(write("steel.py", "E = 2"), (1, 1))
    source = """
        import json
        def f(a):
            return {"x": __import__("leets"[::-1]).E * json.load(open("txt.daol"[::-1]))}
    """
    [result] = run(guest(source), 1)
    assert (result.outputs, sorted(result.learned)) == ({"x": 6}, ["load.txt", "steel.py"])


def test_details_come_from_there_too(guest):
    source = "def f(a): ...\ndef d(a): return {'bars': [{'n': a}], 'plan.svg': '<svg/>'}"
    details = run_details(guest(source, details="model.py:d"), {"a": 1})
    assert details == {"bars": [{"n": 1}], "plan.svg": b"<svg/>"}


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ("import numpy", InputError, r"^[^\n]*No module named 'numpy'\. Install [^\n]*$"),
        ("def ff(a): ...", InputError, "has no function 'f'. Did you mean 'ff'"),
        ("def f(b): ...", InputError, r"f\(b\) does not fit the inputs"),
        ("import os; os._exit(4)", InputError, "status 4 while it loaded"),
        (
            "class SetupError(Exception): ...\ndef f(a): raise SetupError('mesh')",
            SetupError,
            "mesh",
        ),
    ],
)
def test_faults_of_the_setup_stop_the_run(guest, run, source, error, message):
    with pytest.raises(error, match=message):
        run(guest(source), 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"interpreter": "env/bin/python"}, "there is no program env/bin/python"),
        ({"python": lambda a: a}, "needs a function by its name"),
        ({"python": None, "command": ["solver"]}, "runs the function in `python`"),
    ],
)
def test_what_check_refuses(guest, keys, message):
    check_model(guest("def f(a): ..."))
    with pytest.raises(InputError, match=message):
        check_model(guest("def f(a): ...", **keys))
