import json
import os
import subprocess
import sys
import textwrap
import time
from contextlib import closing, suppress

import psutil
import pytest

from odsql.evaluators import Model, open_pool
from odsql.problem.spec import EvaluatorSpec, OutputSpec

# Misbehaves as its input `a` says, as a function or as a program. It logs each call.
HOSTILE = """
import ctypes, os, pathlib, resource, signal, subprocess, sys, time

HERE = pathlib.Path(__file__).parent

def note(name, value):
    with open(HERE / name, "a") as file:
        file.write(f"{value}\\n")

def hang():
    note("pids", os.getpid())
    note("pids", subprocess.Popen(["sleep", "60"], start_new_session=True).pid)
    daemon = "sleep 60 >/dev/null 2>&1 & echo $!"
    note("pids", int(subprocess.check_output(daemon, shell=True, start_new_session=True)))
    ctypes.PyDLL(None).sleep(60)  # holds the GIL

def f(a):
    note("calls", a)
    if a == "hang":
        hang()
    if a == "segfault":
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        ctypes.string_at(0)
    if a == "exit":
        os._exit(3)
    if a == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    if a == "wait":
        note("pids", os.getpid())
        while not (HERE / "go").exists():
            time.sleep(0.01)
    return {"x": a, "pid": os.getpid()}

if __name__ == "__main__":
    print("x =", f(sys.argv[1])["x"])
"""


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else textwrap.dedent(text).encode())
        return path

    return write


@pytest.fixture
def model(tmp_path):
    def model(names=("a",), outputs=None, keys=None, here=tmp_path, about=None, **spec):
        declared = {name: OutputSpec(**entry) for name, entry in (outputs or {}).items()}
        parts = (EvaluatorSpec(**spec), declared, names, keys or {}, here, here / "folders")
        return Model(*parts, **about or {})

    return model


@pytest.fixture
def gather():
    """The results of a pool, in the order of their tickets."""

    def gather(pool, count):
        results, deadline = {}, time.monotonic() + 90
        while len(results) < count:
            assert time.monotonic() < deadline, f"only {results}"
            results.update(pool.collect(1))
        return [results[ticket] for ticket in sorted(results)]

    return gather


@pytest.fixture
def run(gather):
    """Evaluate inputs, or bare values of `a`."""

    def run(model, *variants, **options):
        with closing(open_pool(model, **options)) as pool:
            for ticket, inputs in enumerate(variants):
                pool.submit(ticket, inputs if isinstance(inputs, dict) else {"a": inputs})
            return gather(pool, len(variants))

    return run


@pytest.fixture(params=["python", "command"])
def hostile(request, write):
    """The keys of `[evaluator]` that run HOSTILE."""
    if sys.platform != "linux":
        pytest.skip("Only Linux finds the daemons of a program")
    write("hostile.py", HOSTILE)
    if request.param == "python":
        return {"python": "hostile.py:f"}
    return {"command": ["{{python}}", "-S", "{{here}}/hostile.py", "{{a}}"]}


@pytest.fixture
def noted(tmp_path):
    def noted(name):
        return (tmp_path / name).read_text().splitlines() if (tmp_path / name).exists() else []

    return noted


@pytest.fixture
def running():
    """Those of the process ids that still run."""

    def is_running(pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE

    return lambda pids: [pid for pid in pids if is_running(pid)]


class Cluster:
    """A Dask scheduler and its workers, each a process, all on loopback."""

    def __init__(self, folder):
        self.file = folder / "scheduler.json"
        self.processes = []
        self.scheduler = self._start("scheduler", "--port", "0")

    @property
    def address(self):
        with suppress(OSError, ValueError):
            return json.loads(self.file.read_bytes())["address"]

    def add_worker(self, threads=1):
        return self._start("worker", "--no-nanny", "--nthreads", str(threads))

    def _start(self, role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options]
        command += ["--scheduler-file", self.file, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.file.parent)}
        self.processes.append(subprocess.Popen(command, env=environment))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path_factory, until):
    if sys.platform == "win32":
        pytest.skip("Dask does not start under Wine")
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        until(lambda: cluster.address)
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
