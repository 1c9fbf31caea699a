"""The `pareto` macro on a table in memory, beside moocore, paretoset and pymoo on an array.

    pip install paretoset pymoo
    python benchmarks/fronts.py [speed] [tails] [scaling] [parquet] [small] [--objectives 2 3]

Every answer is checked against moocore's. Times are the best wall time of a few runs, with DuckDB
on two threads, so they need two free cores.
"""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import moocore
import numpy as np
import psutil
import pyarrow as pa
from pyarrow import parquet

from odsql.macros import install_macros
from odsql.sql import connect, literal

MILLION = 1_000_000
PEER_SECONDS = 5
SHAPES = {"uniform": MILLION, "anti-correlated": MILLION, "nondominated": 100_000}
HEAVY_TAILS = ("log-normal", "Cauchy", "stretched")


def sample(shape, rows, objectives):
    random = np.random.default_rng(0)
    size = (rows, objectives)
    match shape:
        case "uniform":
            return random.random(size)
        case "nondominated":
            return random.dirichlet(np.ones(objectives), rows)
        case "anti-correlated":
            return random.dirichlet(np.ones(objectives), rows) * random.normal(1, 0.05, (rows, 1))
        case "log-normal":
            return random.lognormal(0, 3, size)
        case "Cauchy":
            return random.standard_cauchy(size)
        case "stretched":
            return np.exp(20 * sample("anti-correlated", rows, objectives))


def as_table(points):
    columns = {f"x{axis}": column.copy() for axis, column in enumerate(points.T)}
    return pa.table({"id": np.arange(len(points))} | columns)


def new_engine():
    engine = connect()
    engine.execute("set threads = 2")
    install_macros(engine)
    return engine


def with_macro(engine, source, objectives):
    """The front's rows, whole, as an Arrow table."""
    names = ", ".join(f"x{axis}" for axis in range(objectives))
    return engine.sql(f"from pareto({literal(source)}, {names})").to_arrow_table()


def with_moocore(points):
    return np.flatnonzero(moocore.is_nondominated(points, keep_weakly=True))


def with_paretoset(points):
    from paretoset import paretoset

    return np.flatnonzero(paretoset(points, distinct=False))


def with_pymoo(points):
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

    return np.sort(NonDominatedSorting().do(points, only_non_dominated_front=True))


def best_time(function, check=lambda answer: None):
    """The least seconds of up to 15 calls, or of as many as begin within two seconds."""
    times = []
    while len(times) < 15 and sum(times) < 2:
        start = time.perf_counter()
        answer = function()
        times.append(time.perf_counter() - start)
        check(answer)
    return min(times)


def same_rows(expected, found):
    if not np.array_equal(np.sort(found), expected):
        sys.exit(f"Wrong answer: {len(found):,} rows, where moocore has {len(expected):,}.")


@cache
def expected_front(shape, rows, objectives):
    if shape == "stretched":  # A rising function of each objective leaves the front as it is.
        return expected_front("anti-correlated", rows, objectives)
    return with_moocore(sample(shape, rows, objectives))


def checked_time(engine, shape, rows, objectives):
    """The macro's time on the table or view `t`."""
    expected = expected_front(shape, rows, objectives)
    call = partial(with_macro, engine, "t", objectives)
    return best_time(call, lambda front: same_rows(expected, front["id"]))


@cache
def macro_time(shape, rows, objectives):
    with new_engine() as engine:
        engine.register("given", as_table(sample(shape, rows, objectives)))
        engine.execute("create table t as from given")
        return checked_time(engine, shape, rows, objectives)


def command_gigabytes(path, expected, objectives):
    """The most memory that the process of `odsql front` holds, looked at every 10 ms."""
    output, peak = path.with_name("front.parquet"), 0
    goals = [f"--min=x{axis}" for axis in range(objectives)]
    command = [sys.executable, "-m", "odsql", "front", path, *goals, "-o", output]
    process = psutil.Popen(command, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    same_rows(expected, parquet.read_table(output)["id"])
    return peak / 1e9


def _time_peer(peer, points, expected, pipe):
    peer(points[:100])  # Imports and compiling are not the peer's time.
    pipe.send("ready")
    try:
        pipe.send(best_time(partial(peer, points), partial(same_rows, expected)))
    except MemoryError:
        pipe.send(None)


def peer_time(peer, points, expected):
    """A peer's time as text. It runs in a process of its own, so that it can be stopped."""
    ours, theirs = multiprocessing.Pipe()
    arguments = (peer, points, expected, theirs)
    process = multiprocessing.get_context("spawn").Process(target=_time_peer, args=arguments)
    process.start()
    theirs.close()
    try:
        ours.recv()
        if not ours.poll(PEER_SECONDS):
            return f"over {PEER_SECONDS} s"
        seconds = ours.recv()
        return "out of memory" if seconds is None else ms(seconds)
    except EOFError:
        return "failed"
    finally:
        process.kill()
        process.join()


def ms(seconds):
    return f"{1000 * seconds:,.0f} ms"


def heading(*names):
    print(f"\n| {' | '.join(names)} |\n|{' --- |' * len(names)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def speed(widths, peers=(with_paretoset, with_pymoo)):
    names = [peer.__name__.removeprefix("with_") for peer in peers]
    heading("rows", "objectives", "front size", "macro", "moocore", "ratio", *names)
    for shape, rows in SHAPES.items():
        for objectives in widths:
            points = sample(shape, rows, objectives)
            expected = expected_front(shape, rows, objectives)
            ours = macro_time(shape, rows, objectives)
            theirs = best_time(partial(with_moocore, points))
            row(
                *(f"{rows:,} {shape}", objectives, f"{len(expected):,}", ms(ours), ms(theirs)),
                f"{ours / theirs:.2f}",
                *(peer_time(peer, points, expected) for peer in peers),
            )


def tails(widths):
    heading("objectives", "anti-correlated", *HEAVY_TAILS, "worst ratio")
    for objectives in widths:
        usual = macro_time("anti-correlated", MILLION, objectives)
        heavy = [macro_time(shape, MILLION, objectives) for shape in HEAVY_TAILS]
        row(objectives, ms(usual), *map(ms, heavy), f"{max(heavy) / usual:.2f}")


def scaling(widths):
    heading("rows", "objectives", "time", "with ten times the rows", "ratio")
    for shape, rows in SHAPES.items():
        for objectives in sorted({2, 3} & set(widths)):
            few, many = (macro_time(shape, size, objectives) for size in (rows, 10 * rows))
            row(f"{rows:,} {shape}", objectives, ms(few), ms(many), f"{many / few:.2f}")


def from_parquet(widths):
    """The macro under a memory limit with no disk to spill to, then the command with no limit."""
    heading("rows in Parquet", "objectives", "front size", "time of the macro", "peak GB")
    rows = 10 * MILLION
    for objectives in widths:
        shape = "anti-correlated" if objectives < 5 else "uniform"
        expected = expected_front(shape, rows, objectives)
        with tempfile.TemporaryDirectory() as folder, new_engine() as engine:
            path = Path(folder) / "rows.parquet"
            parquet.write_table(as_table(sample(shape, rows, objectives)), path)
            engine.execute("set memory_limit = '2GB'; set temp_directory = ''")
            engine.read_parquet(str(path)).create_view("t")
            seconds = checked_time(engine, shape, rows, objectives)
            peak = command_gigabytes(path, expected, objectives)
        row(f"{rows:,} {shape}", objectives, f"{len(expected):,}", ms(seconds), f"{peak:.2f}")


def small(widths):
    heading("task", "time")
    with new_engine() as engine:
        row("install every macro", ms(best_time(partial(install_macros, engine))))
    for objectives in widths:
        row(f"100 rows, {objectives} objectives", ms(macro_time("uniform", 100, objectives)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--objectives", nargs="+", type=int, choices=[2, 3, 5], default=[2, 3, 5])
    parser.add_argument("--moocore-only", action="store_true", help="skip paretoset and pymoo")
    options = parser.parse_args()
    parts = {
        "speed": partial(speed, peers=()) if options.moocore_only else speed,
        "tails": tails,
        "scaling": scaling,
        "parquet": from_parquet,
        "small": small,
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(parts)}")
    for name in options.parts or parts:
        parts[name](options.objectives)


if __name__ == "__main__":
    main()
