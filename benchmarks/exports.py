"""How the cost of a wide export, and of reading it back, grows with the members of its arrays.

python benchmarks/exports.py
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from odsql.sql import connect
from odsql.tables import read_table, write_query

SIZES = (100, 1_000, 10_000)
ROWS = 20
ARRAYS = {"numbers": "(row + member) / 7", "text": "'CHS ' || (row + member) % 50"}


def seconds(action, *arguments):
    began = time.process_time()
    result = action(*arguments)
    return time.process_time() - began, result


def measure(engine, value, members, path):
    """CPU seconds to write an array of so many members, and to read the file."""
    array = f"list_transform(range({members}), lambda member: {value})"
    sql = f"select row, {array} as post from range({ROWS}) as rows(row)"
    writing, _ = seconds(write_query, engine, sql, path)
    reading, table = seconds(read_table, path)
    assert [row[1:] for row in table.rows] == [tuple(p) for _, p in engine.sql(sql).fetchall()]
    return f"{writing:.2f}, {reading:.2f}"


def main():
    print("| file | of |", *(f"{size:,} members |" for size in SIZES))
    print("| --- " * (2 + len(SIZES)) + "|")
    with connect() as engine, TemporaryDirectory() as folder:
        for ending in ("csv", "xlsx"):
            for kind, value in ARRAYS.items():
                path = Path(folder, f"wide.{ending}")
                cells = (f"{measure(engine, value, size, path)} |" for size in SIZES)
                print(f"| {ending} | {kind} |", *cells, flush=True)


if __name__ == "__main__":
    main()
