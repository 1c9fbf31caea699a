"""Kills parallel runs at random moments while a reader polls, and checks that nothing is lost.

    python benchmarks/soak.py [KILLS] [SEED]

After each SIGKILL the study must open and hold every result that any reader has seen, each with
its own variant's values. No stored variant may be evaluated again, and no more calls may be lost
than were in flight.
"""

import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import duckdb
import psutil

import odsql

WORKERS = 3
KILLS_A_STUDY = 10
PROBLEM = """
name = "soak"
[variables]
a = { from = 0, to = 999, step = 1 }
b = { from = 0, to = 99, step = 1 }
[evaluator]
python = "model.py:analyse"
[objectives]
f = "min"
g = "min"
"""
# A new output now and then makes the run rebuild its views, so that kills fall there too.
MODEL = """
import time

def analyse(a, b):
    with open("calls.log", "a") as log:
        log.write(f"{a} {b}\\n")
    time.sleep((a * 7 + b) % 5 / 200)
    return {"f": a + b, "g": b - a, f"extra_{(a * 100 + b) // 40 % 30}": 1}
"""


class Soak:
    def __init__(self, folder):
        self.folder, self.path = folder, folder / "soak.duckdb"
        (folder / "odsql.toml").write_text(PROBLEM, encoding="utf-8")
        (folder / "model.py").write_text(MODEL, encoding="utf-8")
        self.log = folder / "calls.log"
        self.stored, self.seen, self.faults = set(), set(), []
        self.reads = self.repeats = 0

    def read(self):
        rows = odsql.Study(self.path).sql("select a, b, f, g, status from evaluations").rows
        assert all(row[2:] == (row[0] + row[1], row[1] - row[0], "ok") for row in rows)
        variants = {row[:2] for row in rows}
        assert len(variants) == len(rows), "a variant is stored twice"
        return variants

    def poll(self, stop):
        while not stop.wait(0.2):
            try:
                self.seen |= self.read() if self.path.exists() else set()
                self.reads += 1
            except Exception as fault:
                self.faults.append(fault)

    def kill_one_run(self, chance):
        self.log.write_text("", encoding="utf-8")
        method = chance.choice(["enumerate", "expand", "guided"])
        arguments = ["-m", "odsql", "run", "--method", method, "--workers", str(WORKERS)]
        run = psutil.Popen([sys.executable, *arguments], cwd=self.folder, stderr=subprocess.PIPE)
        stop = threading.Event()
        reader = threading.Thread(target=self.poll, args=[stop])
        reader.start()
        # One kill in four may fall while the run opens, creates or recovers its study.
        if chance.random() > 0.25:
            while not self.log.stat().st_size and run.poll() is None:
                time.sleep(0.01)
        time.sleep(chance.uniform(0, 1.5))
        assert run.poll() is None, run.stderr.read()
        workers = run.children(recursive=True)
        run.kill()
        run.wait()
        stop.set()
        reader.join()
        assert not [p for p in psutil.wait_procs(workers, timeout=30)[1] if _lives(p)], "orphans"
        run.stderr.close()

    def check(self):
        calls = [tuple(map(int, line.split())) for line in self.log.read_text("utf-8").splitlines()]
        if self.path.exists():
            duckdb.connect(self.path, read_only=True).execute("from front").close()
        stored = self.read() if self.path.exists() else set()
        assert not self.faults, self.faults
        assert stored >= self.stored | self.seen, "a stored result is lost"
        assert len(calls) == len(set(calls) - self.stored), "a result was paid for twice"
        assert len(set(calls) - stored) <= WORKERS, "more is lost than was in flight"
        self.repeats += len(set(calls) - stored)
        self.stored = stored


def _lives(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def main(kills=200, seed=0):
    chance, results, reads, repeats = random.Random(seed), 0, 0, 0
    for first in range(0, kills, KILLS_A_STUDY):
        with tempfile.TemporaryDirectory() as folder:
            soak = Soak(Path(folder))
            for _ in range(min(KILLS_A_STUDY, kills - first)):
                soak.kill_one_run(chance)
                soak.check()
        results, reads, repeats = (
            results + len(soak.stored),
            reads + soak.reads,
            repeats + soak.repeats,
        )
    assert results, "no run got as far as a result"
    print(f"{kills} kills, {reads} reads, {results} results: none lost, {repeats} were in flight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
