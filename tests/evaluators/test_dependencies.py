"""The model is all that it depends on, and nothing else."""

import importlib
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pytest

import odsql
from odsql.errors import InputError, OdsqlError
from odsql.evaluators import changed_parts, model_digest, model_for, open_pool

PYTHON = {"python": "model.py:f"}
SCRIPT = {"command": ["{{python}}", "{{here}}/model.py", "{{a}}"]}
MAIN = "\nif __name__ == '__main__':\n    print('x =', f(1)['x'])"
needs_sh = pytest.mark.skipif(not shutil.which("sh"), reason="needs sh")


@pytest.fixture
def learn(model, gather):
    """Evaluates as a run does, and returns the digest that the study would then hold."""

    def learn(keys, values=(1,), before=None, **options):
        digest = model_digest(model(**keys), before)
        with closing(open_pool(model(**keys), digest=digest, **options)) as pool:
            for ticket, a in enumerate(values):
                pool.submit(ticket, {"a": a})
            results = gather(pool, len(values))
        assert [result.error for result in results] == [None] * len(values)
        return digest | pool.take_learned()

    return learn


@pytest.fixture
def changed(model):
    return lambda keys, before: changed_parts(before, model_digest(model(**keys), before))


# No source spells out the name of a file that it uses, so only tracing can find them.
UNNAMED = """
    import importlib, os, sqlite3, sys
    HERE = os.path.dirname(os.path.abspath(__file__))
    def at(backwards):
        return os.path.join(HERE, backwards[::-1])
    sys.path.insert(0, at("bil"))
    with open(at("txt.ylrae")) as file:
        EARLY = int(file.read())
    def f(a):
        lazy = importlib.import_module("yzal"[::-1])
        with open(at("txt.raf/..")) as file:
            far = int(file.read())
        if os.path.exists(at("txt.ehcac")):
            open(at("txt.ehcac")).close()
        with open(at("txt.ehcac"), "a") as file:
            file.write("more")
        sqlite3.connect(at("bd.sedarg")).close()
        return {"x": EARLY + lazy.K + far + len(os.listdir(at("sdaol")))}
"""


@pytest.mark.parametrize("keys", [PYTHON, SCRIPT], ids=["function", "script"])
def test_what_python_opens_and_imports(keys, learn, changed, write, tmp_path):
    keys = keys | {"here": tmp_path / "p"}
    write("p/model.py", UNNAMED + MAIN.replace("\n", "\n    "))
    used = {"early.txt": "1", "lib/lazy.py": "K = 1", "../far.txt": "1", "grades.db": ""}
    for name, text in {**used, "loads/wind.csv": "", "unused.txt": ""}.items():
        write(f"p/{name}", text)
    learn(keys)  # from now on, Python opens the compiled form of lazy.py
    before = learn(keys, (1, 2))
    for name in ("unused.txt", "cache.txt", "loads/notes.md", "loads/wind.csv"):
        write(f"p/{name}", "9")
    assert changed(keys, before) == []
    for name in (*used, "loads/snow.csv"):
        write(f"p/{name}", "9")
    assert changed(keys, before) == sorted([*used, "loads"])


def test_what_is_named_counts_before_any_evaluation(model, changed, write):
    write(
        "model.py",
        '''
        """As in notes.txt."""
        import solver  # see minutes.txt
        def f(a):
            from parts.steel import E
            solver.load("my mesh.bin", HERE / "data" / "soil.dat", f"waves/{a}.bin", "REPORT.md")
            solver.run("ccx -i deck", f"{a}.csv", "extra.cfg")
        if __name__ == "__main__":
            export("front.csv")
        ''',
    )
    used = ["my mesh.bin", "data/soil.dat", "waves/1.bin", "parts/steel.py", "parts/grades.py"]
    unused = ["notes.txt", "minutes.txt", "front.csv", "REPORT.md", "waves/1.txt", "old.inp"]
    for name in (*used, *unused, "nodes.msh"):
        write(name, "")
    write("parts/steel.py", "from . import grades")
    write("deck.inp", "** was old.inp\n*INCLUDE, INPUT=nodes.msh\n")
    before = model_digest(model(**PYTHON))
    for name in unused:
        write(name, "new")
    assert changed(PYTHON, before) == []
    used += ["deck.inp", "nodes.msh", "extra.cfg"]
    for name in used:
        write(name, "new")
    assert changed(PYTHON, before) == sorted(used)


def test_files_that_inputs_name_and_other_databases(model, changed, write):
    write("model.py", "def f(a): solver.run(a, 'steel.duckdb', 'folders.duckdb')")
    keys = PYTHON | {"about": {"samples": lambda _: ["fine.msh", "absent.msh", 1.5]}}
    names = ("fine.msh", "steel.duckdb", "folders.duckdb", "other.msh")
    for name in names:
        write(name, "")
    before = model_digest(model(**keys))
    for name in names:
        write(name, "new")
    assert changed(keys, before) == ["fine.msh", "steel.duckdb"]


@needs_sh
def test_what_a_shell_script_and_a_template_name(learn, changed, write):
    script = """
        # as agreed in minutes.txt
        HERE=$(dirname "$0")
        cp -r "$HERE"/case . && cat "$HERE/loads/$1.txt" $HERE/soil.dat >/dev/null
        echo $1 >> "$HERE/tally.txt"; touch $HERE/last.txt
        echo "x = 1"
    """
    write("run.sh", script)
    write("deck.inp", "*INCLUDE, INPUT={{here}}/{{a}}.msh")
    used = ["case/system/dict", "loads/1.txt", "soil.dat", "1.msh"]
    for name in (*used, "minutes.txt", "tally.txt"):
        write(name, "")
    os.utime(write("1.msh", ""), (1, 1))
    keys = {"command": ["sh", "{{here}}/run.sh", "{{a}}"], "templates": ["deck.inp"]}
    before = learn(keys)
    for name in (*used, "minutes.txt", "tally.txt", "last.txt"):
        write(name, "new")
    assert changed(keys, before) == sorted(used)


@needs_sh
@pytest.mark.parametrize(("is_there", "calls"), [(False, 3), (True, 4)])
def test_the_output_of_a_compiled_solver_is_its_own(learn, changed, write, noted, is_there, calls):
    source = """
        import subprocess
        def f(a):
            subprocess.run(f"echo {a} | tee -a calls result.out run_{a}.out", shell=True)
            return {"x": len(open("result.out").read() + open(f"run_{a}.out").read())}
    """
    write("model.py", source)
    if is_there:  # Only a second evaluation tells the solver's writing from an edit.
        write("result.out", "by hand")
    before = learn(PYTHON, (3,), learn(PYTHON, (1, 2)))
    write("result.out", "by hand again")
    write("run_1.out", "by hand again")
    assert changed(PYTHON, before) == []
    assert len(noted("calls")) == calls


@pytest.mark.parametrize("name", ['"load.txt"', '"txt.daol"[::-1]'], ids=["named", "computed"])
def test_an_edit_during_the_first_evaluation(model, write, gather, until, noted, name):
    source = f"""
        import os, time
        def f(a):
            load = int(open({name}).read())
            print(load, file=open("calls.log", "a"), flush=True)
            while not os.path.exists("go"):
                time.sleep(0.01)
            return {{"x": load}}
    """
    write("model.py", source)
    os.utime(write("load.txt", "1"), (1, 1))
    with closing(open_pool(model(**PYTHON))) as pool:
        pool.submit(0, {"a": 0})
        until(lambda: noted("calls.log"))
        write("load.txt", "2")
        write("go", "")
        if name == '"load.txt"':
            with pytest.raises(OdsqlError, match=r"changed during the run \(load.txt\)"):
                gather(pool, 1)
        else:  # Nothing else was made with the file as it was, so the new one is the model's.
            assert gather(pool, 1)[0].outputs == {"x": 2}


def test_a_file_that_a_crash_depended_on(model, run, write):
    write("model.py", "import os\ndef f(a): open('txt.daol'[::-1]); os._exit(1)")
    os.utime(write("load.txt", ""), (1, 1))
    [result] = run(model(**PYTHON), 1)
    assert (result.status, list(result.learned)) == ("failed", ["load.txt"])


@pytest.mark.parametrize("place", ["here", "threads", "workers"])
def test_what_a_callable_opens(learn, changed, write, tmp_path, place):
    def analyse(a):
        with ThreadPoolExecutor(1) as own:
            return {"x": own.submit((tmp_path / "txt.daol"[::-1]).read_text).result()}

    os.utime(write("load.txt", "1"), (1, 1))
    with ThreadPoolExecutor(2) as executor:
        options = {"here": {}, "threads": {"executor": executor}, "workers": {"workers": 2}}
        before = learn({"python": analyse}, **options[place])
    write("load.txt", "2")
    assert changed({"python": analyse}, before) == ["load.txt"]


@dataclass
class Solver:
    modulus: float
    calls: int = 0

    def __call__(self, a):
        self.calls += 1
        return {"x": self.stiffness() * a}

    def stiffness(self):
        return self.modulus


def closing_over(k):
    def helper():
        return k

    class Steel:
        @cached_property
        def modulus(self):
            return k

    class Grades:
        def __getitem__(self, name):
            return k

    return {
        "cached property": lambda a: Steel().modulus,
        "special method": lambda a: Grades()[a],
        "closure": lambda a: k,
        "helper": lambda a: helper(),
        "default": lambda a, k=k: k,
        "partial": partial(lambda a, k: k, k=k),
        "array": (lambda v: lambda a: v)(np.arange(5000) + (np.arange(5000) == 2500) * k),
        "entry": (lambda v: lambda a: v)({"steel": {"E": [k]}, "lock": object()}),
        "object": Solver(k),
        "method": Solver(k).stiffness,
    }


@pytest.mark.parametrize("kind", closing_over(0))
def test_the_values_that_a_callable_reaches(model, changed, kind):
    before = model_digest(model(python=closing_over(1)[kind]))
    assert changed({"python": closing_over(1)[kind]}, before) == []
    [part] = changed({"python": closing_over(2)[kind]}, before)
    assert part.startswith("the value of ")


def test_a_value_that_evaluations_change_is_their_own(learn, changed):
    keys = {"python": Solver(210)}
    before = learn(keys)
    assert changed(keys, before) == []
    keys["python"].modulus = 70
    assert changed(keys, before) == ["the value of modulus"]


def test_a_module_that_a_callable_uses_counts_as_loaded(model, changed, write, monkeypatch):
    monkeypatch.syspath_prepend(write("steel_grades.py", "E = 210").parent)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    grades = importlib.import_module("steel_grades")
    keys = {"python": lambda a: {"x": grades.E}}
    before = model_digest(model(**keys))
    write("steel_grades.py", "E = 70")
    assert changed(keys, before) == ["steel_grades.py"]
    stale = model_digest(model(**keys))
    importlib.reload(grades)
    del sys.modules["steel_grades"]
    assert changed(keys, stale) == ["the value of grades.E"]


def test_a_command_keeps_its_pythons_own_customising(model, run, write, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(write("site/sitecustomize.py", "K = 7").parent))
    command = ["{{python}}", "-c", "import sitecustomize; print('x =', sitecustomize.K)"]
    assert run(model(command=command), 1)[0].outputs == {"x": 7}


@pytest.mark.slow
def test_a_study_adopts_stops_accepts_and_moves(folder, write, command, monkeypatch):
    problem = """
        name = "m"
        variables = { a = [1, 2] }
        evaluator = { python = "model.py:f" }
        objectives = { x = "min" }
    """
    write("p/odsql.toml", problem)
    write("p/model.py", "import steel\ndef f(a): return {'x': a * steel.E}")
    write("p/steel.py", "E = 210")
    monkeypatch.chdir(folder / "p")
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("odsql.run.dispatch.learn_of_model", lambda *_: None)
        earlier_release.setattr("odsql.evaluators.dependencies.undeclared_parts", lambda _: {})
        command("run")
    assert "0 evaluated" in command("run").err
    command("export", "evaluations", "-o", "results.csv")
    monkeypatch.chdir(shutil.copytree(folder / "p", folder / "moved"))
    assert "0 evaluated" in command("run").err
    write("moved/steel.py", "E = 210  # GPa")
    assert "The model has changed (steel.py)" in command("run", status=2).err
    command("update", "--same-model")
    assert "0 evaluated" in command("run").err


@pytest.mark.slow
def test_a_study_stops_at_another_value_but_not_at_a_counter(folder):
    solver = Solver(210)
    sections = {"variables": {"a": [1, 2]}, "objectives": {"x": "min"}}
    study = odsql.Study(
        problem=odsql.Problem(name="m", evaluator={"python": solver.__call__}, **sections)
    )
    study.run()
    assert study.run().evaluated == 0
    solver.modulus = 70
    with pytest.raises(InputError, match=r"has changed \(the value of self.modulus\)"):
        study.run()


@pytest.mark.slow
def test_what_a_dask_worker_opens(learn, changed, write, cluster):
    cluster.add_worker()
    write("model.py", "def f(a): return {'x': open('txt.daol'[::-1]).read()}")
    os.utime(write("load.txt", "1"), (1, 1))
    before = learn(PYTHON, scheduler=cluster.address)
    write("load.txt", "2")
    assert changed(PYTHON, before) == ["load.txt"]


@pytest.mark.parametrize(
    ("argument", "name"),
    [
        ("{{w}}.dat", "b.dat"),
        ("{{here}}/{{w}}/mesh.dat", "b/mesh.dat"),
        ("{{a:03d}}_{{w}}.dat", "002_b.dat"),
        ("{{w}}", "b.inp"),
    ],
)
def test_a_name_is_filled_in_with_the_inputs_values(folder, argument, name):
    problem = odsql.Problem(
        name="m",
        variables={"a": [1, 2]},
        parameters={"w": "b"},
        evaluator={"command": ["{{python}}", argument]},
        objectives={"x": "min"},
    )
    (folder / "b").mkdir()
    for each in (name, "other.dat"):
        (folder / each).write_text("1")
    model = model_for(problem, folder / "m.duckdb")
    before = model_digest(model)
    for each in (name, "other.dat"):
        (folder / each).write_text("22")
    assert changed_parts(before, model_digest(model, before)) == [name]
