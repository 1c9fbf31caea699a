"""Fixtures for driving odsql as a user does, and the small grid G that many cases share."""

import gc
import inspect
import json
import logging
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points

import pytest
import typer.main
from hypothesis import HealthCheck, settings

import odsql
from odsql.problem import spec

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

G_FILE = """
name = "g"
[variables]
a = [0, 1, 2]
b = [0, 1, 2]
[evaluator]
python = "model.py:analyse"
[objectives]
f = "min"
g = "min"
"""

G_MODEL = """
import os, time
from pathlib import Path

def analyse(a, b):
    with open("calls.log", "a") as log:
        print(a, b, file=log)
    calls = len(Path("calls.log").read_text().splitlines())
    while Path(f"hold-{calls}").exists():
        time.sleep(0.02)
    return {"f": a + b, "g": 2 - a + b}
"""


def pytest_configure(config):
    # Otherwise the files with the fewest tests run last, and those tests are the longest.
    config.option.loadscopereorder = False
    # Idle BLAS threads spin whenever a process starts, and the tests start hundreds.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)


def pytest_itemcollected(item):
    """A test is slow by nature if it needs a browser, a cluster or odsql as another process."""
    if {"browser", "firefox", "cluster", "spawn"} & set(item.fixturenames):
        item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """Spare the garbage collector a walk through every library that the tests import."""
    gc.freeze()


@dataclass
class Reply:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return json.loads(self.out)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ODSQL_DB", raising=False)
    return tmp_path


@pytest.fixture(scope="session")
def main():
    """The installed entry point. Typer builds its commands once, and not for every call."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.main, "get_command", cache(typer.main.get_command))
        yield entry_points(group="console_scripts")["odsql"].load()


@pytest.fixture
def command(main, folder, monkeypatch, capfd):
    """Runs the installed entry point in this process, and checks its exit status."""
    log = logging.getLogger("odsql")

    def run(*arguments, status=0):
        capfd.readouterr()
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as end:
            patch.setattr(sys, "argv", ["odsql", *map(str, arguments)])
            patch.setattr(log, "handlers", [])
            patch.setattr(log, "propagate", True)
            main()
        log.setLevel(logging.NOTSET)
        reply = Reply(end.value.code or 0, *capfd.readouterr())
        assert reply.status == status, reply.err
        return reply

    return run


@pytest.fixture
def spawn(folder):
    """Starts odsql as a process of its own, which is ended with the test."""
    started = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        started.append(subprocess.Popen([sys.executable, "-m", "odsql", *arguments], **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def until():
    def wait(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.02)

    return wait


class GridFiles:
    """G as a problem file. Its call number N waits while a file `hold-N` exists."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "odsql.toml").write_text(G_FILE)
        (folder / "model.py").write_text(G_MODEL)

    @property
    def calls(self):
        log = self.folder / "calls.log"
        lines = log.read_text().splitlines() if log.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def edit(self, old, new, name="odsql.toml"):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def hold(self, call):
        (self.folder / f"hold-{call}").touch()

    def release(self, call):
        (self.folder / f"hold-{call}").unlink()


@pytest.fixture
def g_files(folder):
    return GridFiles(folder)


@pytest.fixture
def study_of(folder):
    """Makes a study of G, or of what the keywords put in its place; `.calls` logs the inputs."""

    def make(function=lambda a, b, **_: {"f": a + b, "g": 2 - a + b}, evaluator=(), **sections):
        def logged(**inputs):
            make.calls.append(inputs)
            return make.function(**inputs)

        make.function = function
        sections = {
            "name": "g",
            "variables": {"a": [0, 1, 2], "b": [0, 1, 2]},
            "objectives": {"f": "min", "g": "min"},
            "search": {"method": "enumerate"},
            **sections,
        }
        kind = {} if "manual" in evaluator else {"python": logged}
        problem = odsql.Problem(evaluator={**kind, **dict(evaluator)}, **sections)
        return odsql.Study(problem=problem)

    make.calls = []
    return make


@pytest.fixture(scope="session")
def surface(tmp_path_factory):
    """All that users may rely on: commands, keys, views, macros and Python names."""
    from odsql.cli.main import app

    problem = odsql.Problem(name="s", variables={"x": [1]}, objectives={"x": "min"})
    study = odsql.Study(tmp_path_factory.mktemp("surface") / "s.duckdb", problem)
    study.update()
    columns = """select table_name, list(column_name) from duckdb_columns()
        where database_name = 'study' and schema_name = 'main' and column_name <> 'x' group by 1"""
    macros = """select distinct function_name from duckdb_functions()
        where database_name = 'study' and schema_name = 'main' and function_name !~ '_?odsql_.*'"""
    return {
        "commands": {
            name: [o for option in command.params for o in option.opts if o.startswith("-")]
            for name, command in typer.main.get_command(app).commands.items()
        },
        "problem file": {
            section.__name__.removesuffix("Spec").lower(): [
                field.alias or name for name, field in section.model_fields.items()
            ]
            for name, section in vars(spec).items()
            if name.endswith("Spec")
        },
        "views": dict(study.sql(columns).rows),
        "macros": {name: [] for name in study.sql(macros)["function_name"]},
        "python": dict(_python_names()),
    }


def _python_names():
    """Each public function, class and method, with its parameters."""
    for name in odsql.__all__:
        public = getattr(odsql, name)
        yield f"odsql.{name}", _parameters(public)
        if name in ("Study", "Table"):
            for member, value in vars(public).items():
                if not member.startswith("_"):
                    yield f"{name}.{member}", _parameters(value)


def _parameters(thing):
    if not callable(thing) or (isinstance(thing, type) and issubclass(thing, Exception)):
        return []
    return [name for name in inspect.signature(thing).parameters if name != "self"]
