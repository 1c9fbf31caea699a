"""Kills parallel runs and other writers at random moments, and checks that nothing is lost.

    python benchmarks/soak.py [KILLS] [SEED]

Beside each run a reader polls, and a colleague imports, evaluates, asks and tells. After each
SIGKILL of both, the study must open and hold every result that a reader has seen or a command has
acknowledged, each with its own variant's values. No stored variant may be evaluated again, and no
more calls may be lost than were in flight.
"""

import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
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
# It notes each variant in a file once the command that stored its result has returned.
COLLEAGUE = """
import logging, random, sys
import odsql

logging.disable()
chance, study = random.Random(sys.argv[1]), odsql.Study(problem="odsql.toml")
while True:
    row = {"a": chance.randrange(20), "b": chance.randrange(100)}
    command = chance.choice(["import", "evaluate", "tell"])
    if command == "tell":
        [row] = study.ask(method="expand", start=row) or [None]
    if row and command == "evaluate":
        row = row if study.evaluate(row)["status"] == ["ok"] else None
    elif row:
        result = row | {"f": row["a"] + row["b"], "g": row["b"] - row["a"]}
        (study.tell if command == "tell" else study.import_)([result])
    if row:
        with open("acknowledged.log", "a") as log:
            log.write(f"{row['a']} {row['b']}\\n")
"""


class Soak:
    def __init__(self, folder):
        self.folder, self.path = folder, folder / "soak.duckdb"
        (folder / "odsql.toml").write_text(PROBLEM, encoding="utf-8")
        (folder / "model.py").write_text(MODEL, encoding="utf-8")
        self.log, self.acknowledged = folder / "calls.log", folder / "acknowledged.log"
        self.acknowledged.touch()
        self.stored, self.seen, self.faults = set(), set(), []
        self.reads = self.repeats = 0

    def read(self):
        query = "select a, b, f, g, status from evaluations where status <> 'pending'"
        rows = odsql.Study(self.path).sql(query).rows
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
        arguments = [sys.executable, "-c", COLLEAGUE, str(chance.random())]
        colleague = psutil.Popen(arguments, cwd=self.folder, stderr=subprocess.PIPE)
        stop = threading.Event()
        reader = threading.Thread(target=self.poll, args=[stop])
        reader.start()
        # One kill in four may fall while the run opens, creates or recovers its study.
        if chance.random() > 0.25:
            while not run.children() and run.poll() is None:
                time.sleep(0.01)
            size = self.log.stat().st_size
            while self.log.stat().st_size == size and run.poll() is None:
                time.sleep(0.01)
        time.sleep(chance.uniform(0, 1.5))
        workers = []
        for process in chance.sample([run, colleague], 2):
            assert process.poll() is None, process.stderr.read()
            workers += process.children(recursive=True)
            process.kill()
            process.wait()
            process.stderr.close()
            time.sleep(chance.uniform(0, 0.3))
        stop.set()
        reader.join()
        assert not [p for p in psutil.wait_procs(workers, timeout=30)[1] if _lives(p)], "orphans"

    def check(self):
        calls, acknowledged = _variants(self.log), set(_variants(self.acknowledged))
        if self.path.exists():
            duckdb.connect(self.path, read_only=True).execute("from front").close()
        stored = self.read() if self.path.exists() else set()
        assert not self.faults, self.faults
        assert stored >= self.stored | self.seen | acknowledged, "a stored result is lost"
        assert not set(calls) & self.stored, "a result was paid for twice"
        lost = len(calls) - len(set(calls) & stored)
        assert lost <= WORKERS + 1, "more is lost, or repeated, than was in flight"
        self.repeats += lost
        self.stored = stored


def _variants(log):
    return [tuple(map(int, line.split())) for line in log.read_text("utf-8").splitlines()]


def _lives(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def main(kills=200, seed=0):
    chance, totals = random.Random(seed), Counter()
    for first in range(0, kills, KILLS_A_STUDY):
        with tempfile.TemporaryDirectory() as folder:
            soak = Soak(Path(folder))
            for _ in range(min(KILLS_A_STUDY, kills - first)):
                soak.kill_one_run(chance)
                soak.check()
            totals.update(results=len(soak.stored), reads=soak.reads, repeats=soak.repeats)
            totals.update(others=len(_variants(soak.acknowledged)))
    assert totals["results"], "no run got as far as a result"
    print(
        f"{kills} kills, {totals['reads']} reads, {totals['results']} results, "
        f"{totals['others']} acknowledged to other writers: none lost, "
        f"{totals['repeats']} were in flight"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
