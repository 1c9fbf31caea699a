import math
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from odsql.errors import InputError, OdsqlError
from odsql.evaluators import open_pool
from odsql.execution import pools, workers


def test_a_file_runs_in_one_lasting_worker_beside_its_problem(model, run, write, capfd):
    write("helper.py", "def twice(a): return 2 * a")
    write("data.txt", "7")
    write(
        "model.py",
        """
        import os, sys, helper
        def f(a):
            print("from Python")
            os.system("echo from a child")
            return {"x": helper.twice(a) + int(open("data.txt").read()), "pid": os.getpid(),
                    "read": sys.stdin.read(), "heavy": "pydantic" in sys.modules}
        """,
    )
    first, second = (result.outputs for result in run(model(python="model.py:f"), 1, 2))
    assert (first["x"], second["x"], first["read"], first["heavy"]) == (9, 11, "", False)
    assert first["pid"] == second["pid"] != os.getpid()
    printed = capfd.readouterr()
    assert (printed.out, printed.err.replace("\r", "")) == ("", "from Python\nfrom a child\n" * 2)


def test_printing_to_a_closed_pipe_is_no_failure(model, run, write):
    write(
        "model.py",
        """
        import os
        reader, writer = os.pipe()
        os.dup2(writer, 2)
        os.close(reader)
        def f(a): return {"x": print("unheard")}
        """,
    )
    assert run(model(python="model.py:f"), 1)[0].status == "ok"


@pytest.mark.parametrize("place", ["package.inner", "package/inner.py", "signal.py"])
def test_ways_to_name_a_function(model, run, write, place):
    for name in ("package/inner.py", "signal.py"):
        write(name, "\ufeffdef f(a):\r\n    return {'x': a}\r\n")
    assert run(model(python=f"{place}:f"), 3)[0].outputs == {"x": 3}


def test_a_slow_import_is_named(model, write, gather, until, caplog, monkeypatch):
    monkeypatch.setattr(workers, "SLOW_LOAD", 0.2)
    write("slow.py", "import os, time\nwhile not os.path.exists('go'): time.sleep(0.02)")
    write("model.py", "import slow\ndef f(a): return {'x': 1}")
    with closing(open_pool(model(python="model.py:f"))) as pool:
        pool.submit(0, {"a": 0})
        until(lambda: "Waiting for model.py to load" in caplog.text)
        write("go", "")
        assert gather(pool, 1)[0].outputs == {"x": 1}


def test_a_function_may_use_processes_and_its_files_are_flushed(model, run, write, noted):
    write(
        "model.py",
        """
        from concurrent.futures import ProcessPoolExecutor
        log = open("log", "w")
        def square(a): return a * a
        def f(a):
            with ProcessPoolExecutor(1) as executor:
                x = executor.submit(square, a).result()
            log.write("done")
            return {"x": x}
        """,
    )
    assert run(model(python="model.py:f"), 3)[0].outputs == {"x": 9}
    assert noted("log") == ["done"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import no_such_thing", "Cannot load model.py: No module named 'no_such_thing'. Install"),
        ("def ff(a): pass", "Did you mean 'ff'"),
        ("def f(depth): pass", r"f\(depth\) does not fit the inputs"),
        ("f = 3", "is no function"),
        ("import os; os._exit(4)", "exited with status 4 while it loaded"),
    ],
)
def test_what_cannot_be_loaded_is_no_failed_variant(model, run, write, source, message):
    write("model.py", source)
    with pytest.raises(InputError, match=message):
        run(model(python="model.py:f"), 1)


def test_a_callable_runs_inside_collect(model):
    calls = []
    pool = open_pool(model(python=lambda a: calls.append(a) or {"x": a}))
    pool.submit(7, {"a": 1})
    assert calls == []
    ((ticket, result),) = pool.collect(0)
    assert (calls, ticket, result.outputs) == ([1], 7, {"x": 1})


def test_a_callable_shares_memory_with_a_thread_executor(model, run):
    calls = []
    with ThreadPoolExecutor(2) as executor:
        run(model(python=lambda a: calls.append(a) or {"x": a}), 1, 2, executor=executor)
    assert sorted(calls) == [1, 2]


def test_ctrl_c_passes_through_a_callable(model, run):
    def interrupted(a):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(model(python=interrupted), 1)


def test_a_script_needs_no_main_guard(write, tmp_path):
    script = """
        from pathlib import Path
        from odsql.evaluators import Model, open_pool
        from odsql.problem.spec import EvaluatorSpec
        factor = 6
        spec = EvaluatorSpec(python=lambda a: {"x": factor * a})
        pool = open_pool(Model(spec, {}, ("a",), {}, Path(), Path()), workers=2)
        pool.submit(0, {"a": 7})
        print(pool.collect(60)[0][1].outputs)
        pool.close()
    """
    printed = subprocess.check_output([sys.executable, write("script.py", script)], cwd=tmp_path)
    assert printed.strip() == b"{'x': 42}"


def test_what_cannot_be_pickled_is_refused(model):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        open_pool(model(python=lambda a: {"x": lock.locked()}), workers=2)


@pytest.mark.parametrize(("given", "expected"), [(None, "1"), ("3", "3")])
def test_workers_share_the_threads(model, run, monkeypatch, given, expected):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    if given:
        monkeypatch.setenv("OMP_NUM_THREADS", given)
    limit = model(python=lambda a: {"limit": os.environ["OPENBLAS_NUM_THREADS"]})
    assert run(limit, 1, workers=os.cpu_count() + 1)[0].outputs == {"limit": expected}


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.float64(1.5), 1.5),
        (np.float32(0.5), 0.5),
        (np.longdouble(2), 2.0),
        (np.int64(3), 3),
        (np.True_, True),
        (np.array(2.0), 2.0),
        (np.str_("é"), "é"),
        (Decimal("0.1"), 0.1),
        (Fraction(1, 4), 0.25),
        (2**70, 2.0**70),
        (None, None),
        (np.ma.masked, None),
        (-math.inf, -math.inf),
        (np.nan, math.nan),
        ("a\0\udcff", "a?"),
        (np.array([0.5, np.nan], np.float32), [0.5, math.nan]),
        (np.ma.array([1, 2], mask=[0, 1]), [1, None]),
        ((np.int8(1), True, Fraction(1, 2), -(10**400)), [1, 1, 0.5, -math.inf]),
        (["1.5", "0"], [1.5, 0]),
        ([], []),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_outputs_become_plain(model, run, value, expected):
    (result,) = run(model(python=lambda a: {"x": value}), 1)
    assert repr(result.outputs) == repr({"x": expected})


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "returned nothing"),
        ((1, 2), "of type tuple"),
        ({}, "no outputs"),
        ({"x": ["a"]}, "'x' is not a flat list"),
        ({"x": np.ones((2, 2))}, "'x' is not a flat list"),
        ({"x": np.complex64(1j)}, "'x' is of type complex"),
        ({1: 2}, "named 1"),
        ({"x": 1, "X": 2}, "differ only in case"),
    ],
)
def test_other_outputs_fail_the_evaluation(model, run, returned, message):
    (result,) = run(model(python=lambda a: returned), 1)
    assert result.status == "failed"
    assert message in result.error


def test_declared_outputs_are_typed_and_required_where_they_are_read(model, run):
    outputs = {"mass": {"unit": "kg"}, "bars": {"type": "integer"}}
    returned = [{"Mass": 1.5, "bars": 4.0, "more": "x"}, {"mass": 1}, {"mass": 1, "bars": 0.5}]
    keys = {"python": lambda a: returned[a], "outputs": outputs}
    assert [one.outputs for one in run(model(**keys), 1, 2)] == [{"mass": 1}] * 2
    good, missing, wrong = run(model(**keys, about={"needed": ("bars",)}), 0, 1, 2)
    assert repr(good.outputs) == repr({"mass": 1.5, "bars": 4, "more": "x"})
    assert missing.error == "Missing output: bars. The evaluator gave: mass."
    assert wrong.error == "Output 'bars' is 0.5, which is no integer."


def test_an_exception_gives_a_summary_and_the_users_traceback(model, run):
    divided, exited = run(model(python=lambda a: sys.exit(a) if a else {"x": 1 / a}), 0, 2)
    assert divided.error.splitlines()[0] == "ZeroDivisionError: division by zero"
    assert "test_python.py" in divided.error
    assert "function.py" not in divided.error
    assert exited.error.startswith("SystemExit: 2")


def test_a_function_cannot_change_a_catalogue(model, run):
    row = {"area": 2}
    run(model(("tube.area",), python=lambda tube: {"x": tube.pop("area")}), {"tube": row})
    run(model(("tube.area",), python=lambda tube: {"x": tube.pop().pop("area")}), {"tube": (row,)})
    assert row == {"area": 2}


def test_retries_and_passing_failures_are_counted_apart(model, run, monkeypatch, caplog):
    monkeypatch.setattr(pools, "WAITS", (0.01, 0.02))
    fates = {
        "once": ["bad", None],
        "always": ["bad", "worse"],
        "busy": ["no licence", "bad", "no licence", None],
        "never": ["no licence"] * 3,
    }

    def f(a):
        if fault := fates[a].pop(0):
            raise RuntimeError(fault)  # a licence, quoted by the traceback, must not count
        return {"x": 1}

    results = run(model(python=f, retries=1, retry_on="licence"), *fates)
    assert [result.status for result in results] == ["ok", "failed", "ok", "deferred"]
    assert "worse" in results[1].error
    assert not any(fates.values())
    assert "tried again: RuntimeError: no licence" in caplog.text


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_no_failed_variant(model, run):
    def f(a):
        with open("/dev/full", "w") as file:  # noqa: PTH123
            file.write("x")

    with pytest.raises(OdsqlError, match="disk full"):
        run(model(python=f), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "1 or more"),
        ({"executor": 4}, "concurrent.futures"),
        ({"executor": ThreadPoolExecutor(), "scheduler": "x"}, "not both"),
    ],
)
def test_bad_options(model, options, message):
    with pytest.raises(InputError, match=message):
        open_pool(model(python=lambda a: {}), **options)
