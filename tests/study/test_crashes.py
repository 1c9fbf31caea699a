"""Signals, other clients and full disks, with real processes."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import odsql

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
ENUMERATE = ("run", "--method", "enumerate")
HOLDER = """
import duckdb, sys, time
while True:
    try:
        held = duckdb.connect("g.duckdb", read_only=sys.argv[1] == "read")
        break
    except duckdb.Error:
        time.sleep(0.02)
print("held", flush=True)
sys.stdin.read()
"""


def naming(client):
    """Under Wine, DuckDB cannot tell which process holds a file."""
    return "is held by" if os.name == "nt" else f"(PID {client.pid})"


def statuses():
    return odsql.Study().sql("from evaluations")["status"]


@pytest.fixture
def holder(folder, monkeypatch):
    monkeypatch.setattr("odsql.store.file.PATIENCE", 0.5)
    started = []

    def hold(mode):
        arguments = [sys.executable, "-c", HOLDER, mode]
        started.append(subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        assert started[-1].stdout.readline().strip() == b"held"
        return started[-1]

    yield hold
    for process in started:
        process.kill()
        process.communicate()


@posix
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130), ("SIGTERM", 130)])
def test_only_the_call_in_flight_is_repeated(g_files, spawn, command, until, name, status):
    g_files.hold(4)
    run = spawn(*ENUMERATE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    until(lambda: len(g_files.calls) == 4)
    run.send_signal(getattr(signal, name))
    assert run.wait() == status
    assert "Traceback" not in run.stderr.read()
    assert command("status", "--format", "json").rows[0]["stop_reason"] == "interrupted"
    command(*ENUMERATE)
    assert (len(g_files.calls), statuses()) == (10, ["ok"] * 9)
    assert odsql.Study().sql("select checked, stop_reason from runs").rows == [
        (3, "interrupted"),
        (9, "complete"),
    ]


@pytest.mark.parametrize(("method", "call"), [("expand", 4), ("guided", 4), ("guided", 12)])
def test_a_killed_search_goes_on_in_the_same_order(g_files, spawn, command, until, method, call):
    g_files.edit("[0, 1, 2]", "{ from = 0, to = 20, step = 1 }")
    search = ("run", "--method", method, "--budget", "18", "--format", "json")
    straight, order = command(*search, "--db", "straight.duckdb").rows, g_files.calls
    Path("calls.log").unlink()
    g_files.hold(call)
    run = spawn(*search)
    until(lambda: len(g_files.calls) == call)
    run.kill()
    run.wait()
    assert command(*search).rows == straight
    assert g_files.calls == order[:call] + order[call - 1 :]


def test_a_second_run_is_refused_while_readers_are_answered(g_files, spawn, command, until):
    g_files.hold(5)
    run = spawn(*ENUMERATE)
    until(lambda: len(g_files.calls) == 5)
    assert f"in use by a run (PID {run.pid} on " in command(*ENUMERATE, status=1).err
    assert len(command("front", "--format", "json").rows) == 2
    assert command("status", "--format", "json").rows[0]["stop_reason"] == "running"
    command("export", "--study", "copy.db")
    assert len(odsql.Study("copy.db").sql("from evaluations")) == 4
    g_files.release(5)
    assert run.wait() == 0
    assert len(g_files.calls) == 9


def test_a_run_outlasts_a_client_and_folds_in_when_it_lets_go(g_files, spawn, until, holder):
    g_files.hold(2)
    g_files.hold(9)
    run = spawn(*ENUMERATE)
    until(lambda: len(g_files.calls) == 2)
    client = holder("write")
    g_files.release(2)
    assert naming(client) in run.stderr.readline()
    until(lambda: len(g_files.calls) == 9)
    client.communicate()
    until(lambda: not Path("g.duckdb.journal").stat().st_size)
    with duckdb.connect("g.duckdb", read_only=True) as plain:
        assert plain.sql("select count(*) from evaluations").fetchall() == [(8,)]
    g_files.release(9)
    assert (run.wait(), statuses()) == (0, ["ok"] * 9)


@pytest.mark.slow
def test_results_wait_in_the_journal_for_the_next_command(g_files, command, holder):
    command(*ENUMERATE, "--budget", 1)
    client = holder("read")
    notices = command(*ENUMERATE).err
    assert "safe in 'g.duckdb.journal'" in notices
    assert "Close the study" not in notices, "one who only reads shuts nobody out"
    assert len(command("front", "--format", "json").rows) == 3
    assert "0 evaluated" in command(*ENUMERATE).err
    client.communicate()
    with Path("g.duckdb.journal").open("ab") as journal:
        journal.write(b'\n["a line that a crash cut sh')
    command("status")
    assert not Path("g.duckdb.journal").exists()
    with duckdb.connect("g.duckdb") as plain:
        assert plain.sql("select count(*) from evaluations").fetchall() == [(9,)]


@pytest.mark.slow
def test_a_reader_names_the_client_that_shuts_it_out(study_of, command, holder):
    study_of().run()
    client = holder("write")
    assert naming(client) in command("front", status=1).err


@pytest.mark.slow
def test_the_journal_of_a_deleted_study_is_not_replayed(g_files, command, holder):
    command(*ENUMERATE, "--budget", 1)
    client = holder("read")
    command(*ENUMERATE)
    client.communicate()
    Path("g.duckdb").unlink()
    assert "journal" in command(*ENUMERATE, "--budget", 2).err
    assert statuses() == ["ok"] * 2


@posix
def test_a_disk_that_fills_up_loses_nothing_stored(g_files, spawn, command):
    import resource

    g_files.edit('"g": 2 - a + b', '"g": 2 - a + b, "log": os.urandom(200_000).hex()', "model.py")
    command(*ENUMERATE, "--budget", 2)
    limit = Path("g.duckdb").stat().st_size + 50_000
    run = spawn(
        *ENUMERATE, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    error = run.communicate()[1]
    assert (run.returncode, "Cannot write" in error, "Traceback" in error) == (1, True, False)
    command(*ENUMERATE)
    assert statuses() == ["ok"] * 9
    assert len(g_files.calls) <= 10


@posix
def test_a_read_only_folder_is_read_but_not_written(g_files, command, spawn, folder):
    command(*ENUMERATE, "--budget", 4)
    for path in [*folder.iterdir(), folder]:
        path.chmod(0o555)

    def drop_privileges():
        # Root writes anywhere, unless it gives up the capability to (CAP_DAC_OVERRIDE).
        if os.geteuid() == 0:
            import ctypes

            assert ctypes.CDLL(None).prctl(24, 1) == 0

    try:
        run, reader = (spawn(*a, preexec_fn=drop_privileges) for a in (ENUMERATE, ["front"]))
        assert "Cannot write" in run.communicate()[1]
        assert (run.returncode, reader.wait(), len(g_files.calls)) == (1, 0, 4)
    finally:
        folder.chmod(0o755)
