"""How much `odsql watch` slows a run, and how soon its page shows a result.

    python benchmarks/watch.py [REPEATS] [waiting] [computing] [quick]

It needs `chromium` on the PATH, and Playwright.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, nullcontext
from pathlib import Path

from playwright.sync_api import sync_playwright

ODSQL = [sys.executable, "-m", "odsql"]
CASES = {
    "waiting": (30, "time.sleep(1)"),
    "computing": (30, "sum(i * i for i in range(12_000_000))"),
    "quick": (600, "time.sleep(0.03)"),
}
"""The number of evaluations, and what each does."""

PROBLEM = """
name = "watched"
[variables]
a = { from = 0, to = 29, step = 1 }
b = { from = 0, to = 29, step = 1 }
[evaluator]
python = "model.py:analyse"
[objectives]
f = "min"
g = "min"
[constraints]
low = "f <= 50"
"""
MODEL = """
import time

def analyse(a, b):
    {work}
    with open("finished.log", "a") as log:
        print(time.time(), file=log)
    return {{"f": a + b, "g": (29 - b) ** 2 / 10 + a}}
"""
NOTE_DRAWINGS = """() => {
    window.drawings = [];
    const note = () => drawings.push([
        Date.now() / 1000, parseInt(document.querySelector(".opening p").textContent)
    ]);
    const isFront = (change) => change.target.matches?.("[data-chart=front] .chart");
    new MutationObserver((changes) => changes.some(isFront) && note())
        .observe(document.body, { childList: true, subtree: true });
}"""


@contextmanager
def watching(folder, browser):
    """Yield a tab that shows the study live, and notes when it has drawn how many results."""
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*ODSQL, "watch"], cwd=folder, text=True, **quiet) as server:
        try:
            tab = browser.new_page()
            tab.goto(server.stdout.readline().strip())
            tab.wait_for_selector("body[data-ready]")
            tab.evaluate(NOTE_DRAWINGS)
            yield tab
            tab.close()
        finally:
            server.terminate()


def one_run(case, browser):
    """Return a run's seconds on the clock and the processor, and each result's delay if watched."""
    evaluations, work = CASES[case]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "odsql.toml").write_text(PROBLEM)
        (folder / "model.py").write_text(MODEL.format(work=work))
        options = {"cwd": folder, "check": True, "capture_output": True}
        subprocess.run([*ODSQL, "update"], **options)
        with watching(folder, browser) if browser else nullcontext() as tab:
            before = os.times()
            run = ["run", "--method", "enumerate", "--more", str(evaluations)]
            subprocess.run([*ODSQL, *run], **options)
            after = os.times()
            delays = delays_of(tab, folder, evaluations) if tab else []
    return after.elapsed - before.elapsed, sum(after[2:4]) - sum(before[2:4]), delays


def delays_of(tab, folder, evaluations):
    deadline = time.monotonic() + 30
    while not any(shown == evaluations for _, shown in tab.evaluate("drawings")):
        assert time.monotonic() < deadline, "the page never showed the last result"
        time.sleep(0.1)
    drawings = tab.evaluate("drawings")
    finished = map(float, (folder / "finished.log").read_text().split())
    return [
        min(when for when, shown in drawings if shown >= number) - then
        for number, then in enumerate(finished, start=1)
    ]


def main():
    repeats = next((int(word) for word in sys.argv[1:] if word.isdigit()), 3)
    print(
        "| evaluator | alone, s | watched over alone | the same in CPU | delay, s: median, most |"
    )
    print("| --- " * 5 + "|")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for case in [word for word in sys.argv[1:] if not word.isdigit()] or CASES:
            pairs = [(one_run(case, None), one_run(case, browser)) for _ in range(repeats)]
            clock, cpu = (statistics.median(w[i] / a[i] for a, w in pairs) for i in (0, 1))
            delays = [delay for _, watched in pairs for delay in watched[2]]
            print(
                f"| {case} | {statistics.median(alone[0] for alone, _ in pairs):.1f} | {clock:.3f} "
                f"| {cpu:.2f} | {statistics.median(delays):.1f}, {max(delays):.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
