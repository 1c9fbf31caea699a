"""Time the table reader beside DuckDB's own readers and pandas, on a million rows.

    python benchmarks/tables.py [ROWS]

Each reader's answer is checked before its time counts. The peers are told the dialect of the
untidy file; odsql works it out.
"""

import logging
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from odsql.sql import connect, literal
from odsql.tables import load_table


def make_rows(size):
    generator = np.random.default_rng(0)
    numbers = {name: generator.random(size) * 1000 for name in ("mass", "cost", "sag")}
    material = generator.choice(["steel", "timber"], size)
    return pd.DataFrame({"id": np.arange(size), "material": material, **numbers})


def make_files(engine, rows, folder):
    """For each file: its path, DuckDB's reader of it, and pandas'."""
    plain, untidy, lines = (folder / name for name in ("plain.csv", "untidy.csv", "lines.jsonl"))
    engine.register("made", rows)
    for path in (plain, lines):
        engine.execute(f"copy made to {literal(path)}")
    text = plain.read_text(encoding="utf-8").replace(",", ";").replace(".", ",")
    untidy.write_text(f"Second run\n\n{text}", encoding="utf-8-sig", newline="\r\n")
    yield plain, f"read_csv({literal(plain)})", lambda: pd.read_csv(plain)
    yield (
        untidy,
        f"read_csv({literal(untidy)}, skip = 2, delim = ';', decimal_separator = ',')",
        lambda: pd.read_csv(untidy, skiprows=2, sep=";", decimal=","),
    )
    yield (
        lines,
        f"read_json({literal(lines)})",
        lambda: pd.read_json(lines, lines=True, precise_float=True),
    )


def best_seconds(read, answer, rows):
    """The least CPU time of three, once `answer` of the result has been found equal to `rows`."""
    times = []
    for _ in range(3):
        start = time.process_time()
        result = read()
        times.append(time.process_time() - start)
    pd.testing.assert_frame_equal(answer(result), rows, check_dtype=False, check_exact=True)
    return min(times)


def compare(engine, rows, path, duckdb_reader, pandas_reader):
    def stored(_):
        return engine.sql("from loaded").df()

    ours = best_seconds(lambda: load_table(engine, path, "loaded"), stored, rows)
    statement = f"create or replace temp table loaded as from {duckdb_reader}"
    duck = best_seconds(lambda: engine.execute(statement), stored, rows)
    pandas = best_seconds(pandas_reader, lambda frame: frame, rows)
    print(f"| {path.name} | {ours:.2f} | {ours / duck:.1f} | {ours / pandas:.1f} |")


def main():
    logging.disable(logging.WARNING)
    rows = make_rows(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
    print("| file | odsql, s | odsql / DuckDB | odsql / pandas |\n| --- | --- | --- | --- |")
    with connect() as engine, TemporaryDirectory() as folder:
        for path, *peers in make_files(engine, rows, Path(folder)):
            compare(engine, rows, path, *peers)


if __name__ == "__main__":
    main()
