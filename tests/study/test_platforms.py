"""What the store must do otherwise on Windows and on macOS. Other systems run these too."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import odsql
from odsql import files
from odsql.store import file

HOLDER = """
import duckdb, sys, time
while True:
    try:
        held = duckdb.connect("g.duckdb", read_only=sys.argv[1] == "read")
        break
    except duckdb.Error:
        time.sleep(0.02)
print(flush=True)
sys.stdin.read()
"""


def run_with(study, at_three, at_seven=lambda: None):
    """Run G, and call each function once, when that many results are in."""
    due = {3: at_three, 7: at_seven}
    return study.run(progress=lambda progress: due.pop(progress.evaluated, lambda: None)())


@pytest.mark.parametrize("mode", ["read", "write"])
def test_a_run_goes_on_while_another_client_holds_the_study(study_of, monkeypatch, mode):
    """`.ci/windows` runs this in Polish, in which Windows then words its refusal."""
    monkeypatch.setattr("odsql.store._storage.SAVE_EVERY", 0)
    with ExitStack() as clients:

        def hold():
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            command = [sys.executable, "-c", HOLDER, mode]
            clients.enter_context(subprocess.Popen(command, **pipes)).stdout.readline()

        assert run_with(study_of(), hold, clients.close).evaluated == 9
    assert odsql.Study().sql("from evaluations")["status"] == ["ok"] * 9


def test_a_run_ends_cleanly_while_a_reader_has_its_side_files_open(study_of):
    with ExitStack() as readers:

        def read():
            for ending in ("owner", "journal"):
                readers.enter_context(Path(f"g.duckdb.{ending}").open("rb"))

        assert run_with(study_of(), read).stop_reason == "complete"
        assert study_of().run().reused == 9
    assert odsql.Study().sql("from evaluations")["status"] == ["ok"] * 9


@pytest.mark.skipif(os.name != "posix", reason="needs fcntl")
def test_on_macos_a_write_goes_past_the_drives_cache(tmp_path, monkeypatch):
    """Only the system's name and its call are stood in for."""
    calls = []
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr("fcntl.fcntl", lambda descriptor, request: calls.append(request))
    files.write_bytes(tmp_path / "new", b"content")
    assert 51 in calls
    with file.engine_for(tmp_path / "study.duckdb") as engine:
        assert engine.execute("select upper(current_setting('fsync_mode'))").fetchone() == ("FULL",)
