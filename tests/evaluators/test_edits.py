"""A model that is edited during a run never adds its results to the original's."""

import importlib
import os
from contextlib import closing

import pytest

from odsql.errors import OdsqlError
from odsql.evaluators import model_digest, open_pool

# Its factor is 1, as is the one in lib/factor.txt. With a = 0 it waits to be let go.
MODEL = """
import pathlib, sys, time
HERE = pathlib.Path(__file__).parent
def f(a):
    with open(HERE / "calls", "a") as calls:
        print(a, file=calls)
    while not a and not (HERE / "go").exists():
        time.sleep(0.01)
    return {"x": 1 * int((HERE / "lib/factor.txt").read_text())}
if __name__ == "__main__":
    print("x =", f(int(sys.argv[1]))["x"])
"""
EDITED = MODEL.replace("1 *", "2 *")
PROGRAM = {"command": ["{{python}}", "-S", "{{here}}/sim.py", "{{a}}"]}


@pytest.fixture(autouse=True)
def files(write):
    write("sim.py", MODEL)
    write("lib/factor.txt", "1")


@pytest.fixture
def evaluate(gather):
    def evaluate(pool, a):
        pool.submit(a, {"a": a})
        return gather(pool, 1)[0].outputs["x"]

    return evaluate


@pytest.mark.parametrize(
    ("keys", "name", "text"),
    [
        (PROGRAM, "sim.py", EDITED),
        ({"python": "sim:f"}, "sim.py", EDITED),
        ({"python": "sim.py:f", "watch": ["lib"]}, "lib/factor.txt", "2"),
        ({"python": lambda a: {"x": 1}, "watch": ["lib/*.txt"]}, "lib/new.txt", ""),
        ({"python": lambda a: {"x": 1}, "watch": ["lib"]}, "lib/factor.txt", None),
    ],
    ids=["script", "module", "watched", "added", "deleted"],
)
def test_an_edit_stops_the_run_before_more_is_spent(
    model, write, evaluate, noted, keys, name, text
):
    with closing(open_pool(model(**keys))) as pool:
        assert evaluate(pool, 1) == 1
        write(name, "").unlink() if text is None else write(name, text)
        with pytest.raises(OdsqlError, match=rf"changed during the run \(sim|\({name}\)"):
            evaluate(pool, 2)
    assert "2" not in noted("calls")


def test_an_evaluation_in_flight_during_an_edit_does_not_count(model, write, until, noted, gather):
    with closing(open_pool(model(**PROGRAM, watch=["lib"]))) as pool:
        pool.submit(0, {"a": 0})
        until(lambda: noted("calls"))
        write("lib/factor.txt", "2")
        write("go", "")
        with pytest.raises(OdsqlError, match="changed during the run"):
            gather(pool, 1)


def test_an_edit_undone_within_an_evaluation_is_forgotten_by_its_worker(
    model, write, run, noted, caplog
):
    write("lib/helper.py", "FACTOR = 1")
    script = """
        import pathlib, runpy
        helper, first = pathlib.Path("lib/helper.py"), not pathlib.Path("calls").exists()
        if first:  # as if someone else had edited it just now, and then undone that
            helper.write_text("FACTOR = 20")
        FACTOR = runpy.run_path(str(helper))["FACTOR"]
        if first:
            helper.write_text("FACTOR = 1")
        def f(a):
            with open("calls", "a") as calls:
                print(a, file=calls)
            return {"x": FACTOR}
    """
    write("sim.py", script)
    results = run(model(python="sim.py:f", watch=["lib"]), 1, 2)
    assert [result.outputs["x"] for result in results] == [1, 1]
    assert noted("calls") == ["1", "1", "2"]
    assert "lib/helper.py was written to during an evaluation" in caplog.text


def test_what_is_no_edit(model, write, run, tmp_path):
    calls = []

    def analyse(a):
        calls.append(a)
        write("lib/factor.txt", "1")
        os.utime(tmp_path / "lib/factor.txt", (len(calls), len(calls)))
        for scratch in ("solver.log", ".factor.txt.swp", "factor.txt~"):
            write(f"lib/{scratch}", str(a))
        return {"x": a}

    assert {one.status for one in run(model(python=analyse, watch=["lib"]), 1, 2, 3)} == {"ok"}
    assert calls == [1, 1, 2, 3]


@pytest.mark.parametrize(
    ("keys", "name", "text"),
    [
        ({"python": "sim.py:f"}, "sim.py", EDITED),
        ({"command": ["{{python}}", "-S", "deck.py"], "templates": ["deck.py"]}, "deck.py", "0/0"),
        ({"table": "rows.csv"}, "rows.csv", "a,x\n1,2\n2,2\n"),
    ],
    ids=["function", "template", "table"],
)
def test_a_run_goes_on_with_the_files_that_it_read(
    model, write, evaluate, caplog, keys, name, text
):
    write("deck.py", "print('x = 1')")
    write("rows.csv", "a,x\n1,1\n2,1\n")
    digest = model_digest(model(**keys))
    with closing(open_pool(model(**keys), digest=digest)) as pool:
        write(name, text)
        assert [evaluate(pool, 1), evaluate(pool, 2)] == [1, 1]
    assert caplog.text.count(f"{name} was changed during the run") == 1
    with pytest.raises(OdsqlError, match="changed during the run"):
        open_pool(model(**keys), digest=digest)


def test_a_callable_does_not_pass_for_the_new_text_of_its_file(model, write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    write("edited_later.py", MODEL)
    module = importlib.import_module("edited_later")
    before = model_digest(model(python=module.f))
    write("edited_later.py", MODEL + "# a remark")
    assert model_digest(model(python=module.f)) == before
    write("edited_later.py", EDITED)
    stale = model_digest(model(python=module.f))
    assert model_digest(model(python=importlib.reload(module).f)) != stale
