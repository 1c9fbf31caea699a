"""What odsql itself costs: storing, enumerating formulas, using workers and answering readers.

    python benchmarks/storage.py [overhead] [growth] [million] [workers] [readers] [writers]

`overhead` needs Optuna, from the dependency group `peers`.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

import odsql

OBJECTIVES = {"f": "min", "g": "min"}
ODSQL = [sys.executable, "-m", "odsql"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
SPEEDS = (("fast", 0), ("slow", 1))


def trivial(a, b):
    return {"f": a + b, "g": b - a}


def grid(rows, columns, evaluator=trivial):
    variables = {
        name: {"from": 0, "to": size - 1, "step": 1} for name, size in (("a", rows), ("b", columns))
    }
    return odsql.Problem(name="p", variables=variables, objectives=OBJECTIVES, evaluator=evaluator)


def timed(action):
    began = time.perf_counter()
    result = action()
    return time.perf_counter() - began, result


def ours(method, rows, columns):
    """Milliseconds an evaluation, from opening a new study to its front."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        study = odsql.Study(Path(folder) / "p.duckdb", grid(rows, columns))
        seconds, result = timed(lambda: study.run(method=method))
    assert len(result.front) == rows
    return 1000 * seconds / result.evaluated


def optuna_cost(storage_in, trials):
    """As `ours`, with Optuna's cheapest sampler."""
    import optuna

    def objective(trial):
        return list(trivial(trial.suggest_int("a", 0, 999), trial.suggest_int("b", 0, 9)).values())

    def run(folder):
        study = optuna.create_study(
            directions=["minimize"] * 2,
            storage=storage_in(Path(folder)),
            sampler=optuna.samplers.RandomSampler(0),
        )
        study.optimize(objective, n_trials=trials)
        return study

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with tempfile.TemporaryDirectory(dir=".") as folder:
        seconds, study = timed(lambda: run(folder))
        assert len(study.trials) == trials
    return 1000 * seconds / trials


def overhead():
    from optuna.storages import JournalStorage
    from optuna.storages.journal import JournalFileBackend

    def sqlite(folder):
        return f"sqlite:///{folder / 'p.db'}"

    def journal(folder):
        return JournalStorage(JournalFileBackend(str(folder / "p.log")))

    ours("expand", 5, 5)  # imports are no part of an evaluation's cost, for either side
    optuna_cost(sqlite, 5)
    for method, columns, peer, trials in (
        ("expand", 10, sqlite, 500),
        ("enumerate", 2, journal, 2000),
    ):
        pairs = [(ours(method, 1000, columns), optuna_cost(peer, trials)) for _ in range(3)]
        mine, theirs = map(statistics.median, zip(*pairs, strict=True))
        yield (
            f"{method} {mine:.2f} ms / Optuna on {peer.__name__} {theirs:.2f} ms",
            mine / theirs,
        )


def growth():
    """The cost of 10,000 further evaluations, opening and closing the study included."""
    for method in ("enumerate", "expand"):
        costs = []
        for stored in (10_000, 100_000):
            with tempfile.TemporaryDirectory(dir=".") as folder:
                costs.append(_further(Path(folder) / "p.duckdb", method, stored))
        yield (
            f"{method}, {costs[1]:.2f} ms with 100,000 stored / {costs[0]:.2f} ms with 10,000",
            costs[1] / costs[0],
        )


def _further(path, method, stored):
    # The stored results lie under another parameter, so that the timed run reuses none of them.
    def problem(batch, rows, columns):
        variables = {"a": range(rows), "b": range(columns)}
        return odsql.Problem(
            name="p",
            variables=variables,
            objectives=OBJECTIVES,
            parameters={"batch": batch},
            evaluator=_trivial_with_batch,
        )

    odsql.Study(path, problem(0, 1000, stored // 1000)).run(method="enumerate")
    study = odsql.Study(path, problem(1, 5000, 2))
    seconds, result = timed(lambda: study.run(method=method))
    assert (result.evaluated, len(result.front)) == (10_000, 5000)
    return 1000 * seconds / result.evaluated


def _trivial_with_batch(a, b, batch):
    return trivial(a, b)


MILLION = """
name = "million"
[variables]
x = { from = 0.001, to = 1.0, step = 0.001 }
y = { from = 0.001, to = 1.0, step = 0.001 }
[objectives]
f = { minimise = "x + y" }
g = { minimise = "1 / x + y^2" }
"""


def million():
    with tempfile.TemporaryDirectory(dir=".") as folder:
        (Path(folder) / "odsql.toml").write_text(MILLION, encoding="utf-8")
        arguments = [*ODSQL, "run", "--method", "enumerate", "--format", "csv"]
        began, peak = time.perf_counter(), 0
        run = psutil.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL)
        while run.poll() is None:
            peak = max(peak, run.memory_info().rss)
            time.sleep(0.01)
        seconds = time.perf_counter() - began
        study = odsql.Study(Path(folder) / "million.duckdb")
        counts = "select (from evaluations select count(*)), (from front select count(*))"
        assert study.sql(counts).rows == [(1_000_000, 1000)]
    yield "a million variants of formulas, stored, and their front: seconds", seconds
    yield "the same: peak memory in GB", peak / 1e9


def one_second(a, b):
    """Work for the processor, not a sleep."""
    end = time.process_time() + 1
    while time.process_time() < end:
        pass
    return trivial(a, b)


def workers():
    seconds = []
    for number in (1, 2):
        with tempfile.TemporaryDirectory(dir=".") as folder:
            study = odsql.Study(Path(folder) / "p.duckdb", grid(10, 4, one_second))
            spent, result = timed(lambda: study.run(method="enumerate", workers=number))  # noqa: B023
            assert result.evaluated == 40
            seconds.append(spent)
    yield (
        f"two workers {seconds[1]:.1f} s / one {seconds[0]:.1f} s",
        seconds[1] / seconds[0],
    )


FAST = """
name = "fast"
[variables]
a = { from = 0, to = 999, step = 1 }
b = { from = 0, to = 999, step = 1 }
[evaluator]
python = "model.py:analyse"
[objectives]
f = "min"
g = "min"
"""


@contextmanager
def running(pause):
    """Yield a folder, and a function that starts a run there of evaluations that take `pause` s."""
    with tempfile.TemporaryDirectory(dir=".") as name, ExitStack() as stack:
        folder = Path(name)
        model = f"import time\ndef analyse(a, b):\n time.sleep({pause})\n return dict(f=a+b, g=b-a)"
        (folder / "model.py").write_text(model, encoding="utf-8")
        (folder / "odsql.toml").write_text(FAST, encoding="utf-8")

        def start():
            run = subprocess.Popen([*ODSQL, "run", "--method", "enumerate"], cwd=folder, **QUIET)
            stack.callback(lambda: (run.terminate(), run.wait()))
            time.sleep(5)
            return run

        yield folder, start


def command_seconds(folder, *words):
    return timed(lambda: subprocess.run([*ODSQL, *words], check=True, cwd=folder, **QUIET))[0]


def readers():
    for speed, pause in SPEEDS:
        with running(pause) as (folder, start):
            run = start()
            commands = [["front"], ["status"], ["sql", "from front"]] * 4
            times = [command_seconds(folder, *words) for words in commands]
            assert run.poll() is None
        yield f"the slowest of 12 readers during a {speed} run: seconds", max(times)


def writers():
    def median_import(folder, first):
        times = []
        for a in range(first, first + 5):
            rows = "".join(f"{a},{b},{a + b},{b - a}\n" for b in range(3))
            (folder / "lab.csv").write_text(f"a,b,f,g\n{rows}", encoding="utf-8")
            times.append(command_seconds(folder, "import", "lab.csv"))
        return statistics.median(times)

    for speed, pause in SPEEDS:
        with running(pause) as (folder, start):
            alone = median_import(folder, 990)
            run = start()
            beside = median_import(folder, 995)
            assert run.poll() is None
        yield f"`import` beside a {speed} run {beside:.2f} s / alone {alone:.2f} s", beside / alone


PARTS = {part.__name__: part for part in (overhead, growth, million, workers, readers, writers)}


def main():
    for name in sys.argv[1:] or PARTS:
        for label, figure in PARTS[name]():
            print(f"{label}: {figure:.3f}", flush=True)


if __name__ == "__main__":
    main()
