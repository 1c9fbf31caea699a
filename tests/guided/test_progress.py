"""The advice on stopping, as a terminal and a log show it during a run."""

import os
import re
import select

import pytest

ADVICE = r"Hypervolume [\d.]+ on a fixed scale, with \d+ evaluations? since the last gain"


def test_the_log_line_of_an_unattended_run_has_the_advice(g_files, command, monkeypatch):
    monkeypatch.setattr("odsql.cli.progress._LOG_EVERY", 0)
    lines = command("run", "--budget", 6).err.splitlines()
    assert any(re.match(rf"Stage 1 \(guided\): \d evaluated.*\. {ADVICE}", line) for line in lines)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_the_advice_under_the_counts(g_files, spawn, until):
    g_files.hold(5)
    screen, terminal = os.openpty()
    settings = {"TERM": "xterm", "COLUMNS": "200"}
    run = spawn("run", "--budget", "6", stderr=terminal, env=os.environ | settings)
    shown = bytearray()

    def shows(pattern):
        if select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 65536))
        return re.search(pattern, shown.decode(errors="replace"), re.DOTALL)

    try:
        until(lambda: shows(rf"4 evaluated, 0 reused, 1 running.*{ADVICE}"))
    finally:
        run.kill()
        os.close(screen)
        os.close(terminal)
