"""Crashes, timeouts and signals, on local workers and on executors."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from odsql.errors import OdsqlError, SetupError
from odsql.evaluators import open_pool
from odsql.execution import pools

pytestmark = pytest.mark.skipif(os.name != "posix", reason="test_windows.py has its own")

OWNER = """
import pickle, signal, sys
from concurrent.futures import ProcessPoolExecutor
from odsql.evaluators import open_pool

for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, lambda *_: open("heard", "w").close())
executor = ProcessPoolExecutor(1) if sys.argv[2] == "executor" else None
pool = open_pool(pickle.load(open("model", "rb")), executor=executor)
pool.submit(0, {"a": sys.argv[1]})
print(pool.collect(60)[0][1].status)
pool.close()
"""


@pytest.fixture(params=["workers", "threads", "processes"])
def place(request):
    if request.param == "workers":
        yield {"workers": 2}
        return
    spawn = multiprocessing.get_context("spawn")
    threads = request.param == "threads"
    with ThreadPoolExecutor(2) if threads else ProcessPoolExecutor(2, spawn) as executor:
        yield {"executor": executor}
        assert executor.submit(abs, -1).result() == 1, "the executor is still the user's"


@pytest.fixture
def owner(tmp_path, write, model, hostile):
    """A run in a process group of its own."""
    started = []

    def owner(a, place="workers"):
        write("model", pickle.dumps(model(**hostile)))
        command = [sys.executable, "-c", OWNER, a, place]
        options = {"stdout": subprocess.PIPE, "text": True, "start_new_session": True}
        started.append(subprocess.Popen(command, cwd=tmp_path, **options))
        return started[0]

    yield owner
    with started[0] as process:
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)


def test_a_crash_is_one_failure_and_harms_no_other(model, hostile, place, gather, write, noted):
    with closing(open_pool(model(**hostile), **place)) as pool:
        assert pool.capacity == 2
        for ticket, a in enumerate(["wait", "segfault", "exit", "kill", "fine"]):
            pool.submit(ticket, {"a": a})
        segfault, exited, killed, fine = gather(pool, 4)
        write("go", "")
        assert gather(pool, 1)[0].outputs["x"] == "wait"
    assert [one.status for one in (segfault, exited, killed, fine)] == [*["failed"] * 3, "ok"]
    assert "killed by SIGSEGV" in segfault.error.splitlines()[0]
    assert "command" in hostile or 'hostile.py", line' in segfault.error
    assert "exited with status 3" in exited.error
    assert "out of memory?" in killed.error
    assert len(noted("calls")) == 5


def test_a_setup_error_is_no_failed_variant(model, run, place):
    def analyse(a):
        class NoMesh(SetupError):
            pass

        raise NoMesh("Make the mesh first.")

    with pytest.raises(SetupError, match=r"^Make the mesh first\.$"):
        run(model(python=analyse, retries=2), 1, **place)


@pytest.mark.slow
def test_a_timeout_ends_the_whole_tree(model, hostile, place, gather, noted, running):
    with closing(open_pool(model(**hostile, timeout=1.5), **place)) as pool:
        pool.submit(0, {"a": "hang"})
        (late,) = gather(pool, 1)
        assert (late.status, late.error) == ("timeout", "Timed out after 1.5 s.")
        assert len(noted("pids")) == 3
        assert not running(noted("pids"))
        pool.submit(1, {"a": "fine"})
        assert gather(pool, 1)[0].status == "ok"


def test_closing_ends_everything(model, hostile, place, until, noted, running):
    with closing(open_pool(model(**hostile), **place)) as pool:
        pool.submit(0, {"a": "hang"})
        until(lambda: len(noted("pids")) == 3)
    if isinstance(place.get("executor"), ProcessPoolExecutor):
        until(lambda: not running(noted("pids")))
    assert not running(noted("pids"))


@pytest.mark.slow
def test_a_program_that_ignores_sigterm_is_killed(model, run, noted, running):
    script = "trap 'echo asked >> {{here}}/log' TERM; echo $$ > {{here}}/pids; "
    stubborn = model(command=["sh", "-c", script + "while :; do sleep 1; done"], timeout=0.5)
    assert run(stubborn, 1)[0].status == "timeout"
    assert noted("log") == ["asked"]
    assert not running(noted("pids"))


def test_a_background_process_neither_delays_a_result_nor_outlives_the_pool(model, run, running):
    (result,) = run(model(command=["sh", "-c", "sleep 600 & echo pid = $!"]), 1)
    assert not running([result.outputs["pid"]])


def test_a_script_may_signal_its_own_process_group(model, run):
    assert run(model(command=["sh", "-c", "trap '' TERM; kill 0; echo x = 1"]), 1)[0].status == "ok"


@pytest.mark.parametrize("place", ["workers", "executor"])
def test_nothing_outlives_a_killed_run(owner, place, until, noted, running):
    process = owner("hang", place)
    until(lambda: len(noted("pids")) == 3)
    below = psutil.Process(process.pid).children(recursive=True)
    ours = [one.pid for one in below if os.getpgid(one.pid) != process.pid]
    assert len(ours) >= 4
    process.kill()
    until(lambda: not running(ours))


def test_signals_to_the_group_do_not_reach_an_evaluation(owner, until, noted, write, tmp_path):
    process = owner("wait")
    until(lambda: noted("pids"))
    os.killpg(process.pid, signal.SIGINT)
    os.killpg(process.pid, signal.SIGTERM)
    until((tmp_path / "heard").exists)
    write("go", "")
    assert process.communicate()[0] == "ok\n"
    assert noted("calls") == ["wait"]


def test_a_signal_that_another_thread_takes_is_handled_during_a_wait(
    model, hostile, until, noted, write
):
    """The system hands the second of two quick signals to any thread, which then takes both."""

    def take_signal():
        until(lambda: noted("pids"))
        signal.pthread_kill(threading.get_ident(), signal.SIGUSR1)

    before = signal.signal(signal.SIGUSR1, lambda *_: write("go", ""))
    try:
        with closing(open_pool(model(**hostile))) as pool:
            pool.submit(0, {"a": "wait"})
            threading.Thread(target=take_signal).start()
            assert [result.status for _, result in pool.collect(30)] == ["ok"]
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_sigterm_to_every_process_is_no_failure(
    model, hostile, gather, until, noted, write, monkeypatch
):
    monkeypatch.setattr(pools, "WAITS", (0,))
    with closing(open_pool(model(**hostile))) as pool:
        pool.submit(0, {"a": "wait"})
        until(lambda: noted("pids"))
        evaluation = psutil.Process(int(noted("pids")[0]))
        supervisor = psutil.Process(os.getsid(evaluation.pid))
        evaluation.terminate()
        supervisor.terminate()
        write("go", "")
        assert gather(pool, 1)[0].status == "ok"
    assert noted("calls") == ["wait", "wait"]


def test_a_worker_that_died_idle_is_replaced(model, gather, until, running):
    with closing(
        open_pool(model(python=lambda a: {"parent": os.getppid(), "pid": os.getpid()}), workers=2)
    ) as pool:
        pool.submit(0, {"a": 1})
        first = gather(pool, 1)[0].outputs
        os.kill(first["pid"], signal.SIGKILL)
        until(lambda: not running([first["parent"]]))
        pool.submit(1, {"a": 1})
        assert gather(pool, 1)[0].status == "ok"


def test_an_executor_that_was_shut_down_is_no_failed_variant(model, run):
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    with pytest.raises(OdsqlError, match="cannot evaluate"):
        run(model(python=lambda a: {"x": a}), 1, executor=executor)


def test_workers_overrides_the_size_of_an_executor(model):
    with ThreadPoolExecutor(2) as executor:
        pool = open_pool(model(python=lambda a: {"x": a}), workers=5, executor=executor)
        assert pool.capacity == 5
        pool.close()
