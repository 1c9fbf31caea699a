"""The paper's Tables 1 and 3, rebuilt by running its searches."""

import logging
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import odsql
from odsql.errors import log

from . import options as o
from .output import show

if TYPE_CHECKING:
    from odsql import Problem, Table

Row = dict[str, Any]

# Each test's method, start and neighbourhood; then the paper's checked, nondominated and on front.
_TABLE_1 = [
    ("walk", (-2.5, 1), "S1", (26, 17, 10)),
    ("walk", (-2.5, 1), "S2", (19, 12, 7)),
    ("walk", (-2.5, 1), "S0", (37, 20, 13)),
    ("walk", (-1, 2), "S1", (30, 18, 13)),
    ("expand", (-2.5, 1), "S1", (42, 21, 21)),
    ("walk", (1, 1), "S1", (32, 19, 1)),
]
_ENUMERATION = (None, 21, 21)
_OBJECTIVES = {"f1": "mass", "f2": "manufacturability", "f3": "deflection"}
# Each search's stage, objectives and neighbourhood; then the paper's checked and nondominated.
_TABLE_3 = [
    (1, "f1 f2", "S1", (13, 6)),
    (1, "f1 f2", "S2", (11, 5)),
    (1, "f1 f2", "S0", (16, 6)),
    (2, "f1 f2", "S1", (10, 9)),
    (2, "f1 f2", "S0", (10, 9)),
    (2, "f1 f3", "S1", (10, 5)),
    (2, "f1 f3", "S0", (10, 5)),
    (2, "f2 f3", "S1", (5, 2)),
    (2, "f2 f3", "S0", (6, 2)),
    (2, "f1 f2 f3", "S0", (10, 9)),
    (3, "f1 f2", "S1", (14, 6)),
]
_PREFERRED = {1: "12, 2.1, 7, 1", 2: "12, 2.1, 5, 1", 3: "12, 2.1, 5, 1"}


def paper(format: o.FormatOption = o.Format.table) -> None:
    """Rebuild Tables 1 and 3 of Paczkowski and Jendo (1999), beside the paper's figures."""
    log.info("Running %d searches in a temporary folder.", len(_TABLE_1) + 1 + len(_TABLE_3))
    # Each search would otherwise report its own ending.
    log.setLevel(logging.WARNING)
    with TemporaryDirectory(prefix="odsql-") as folder:
        tables = {
            "Table 1: the test problem `cubic`": list(_table_1(Path(folder, "cubic.duckdb"))),
            "Table 3: the stages of `hall`": list(_table_3(Path(folder, "hall.duckdb"))),
        }
    if format in (o.Format.csv, o.Format.json):
        numbered = zip((1, 3), tables.values(), strict=True)
        show(_as_table([{"table": n} | row for n, rows in numbered for row in rows]), format)
        return
    for place, (title, rows) in enumerate(tables.items()):
        print("\n" * place + f"{title}. The paper's figures are in brackets.\n")
        show(_as_table([_side_by_side(row) for row in rows]), format)


def _table_1(path: Path) -> Iterator[Row]:
    study = odsql.Study(path, "cubic")
    for method, (x1, x2), neighbourhood, _ in _TABLE_1:
        study.run(method=method, start={"x1": x1, "x2": x2}, neighbourhood=neighbourhood)
    study.run(method="enumerate")
    published = [figures for *_, figures in _TABLE_1] + [_ENUMERATION]
    for run, figures in zip(study.compare(), published, strict=True):
        search = {name: run[name] for name in ("method", "start", "neighbourhood")}
        yield search | _beside(run, figures)


def _table_3(path: Path) -> Iterator[Row]:
    results = [
        odsql.Study(path, _hall(stage, symbols)).stage(stage, neighbourhood=neighbourhood)
        for stage, symbols, neighbourhood, _ in _TABLE_3
    ]
    runs = {run["run_id"]: run for run in odsql.Study(path).sql("from runs")}
    for result, (stage, symbols, neighbourhood, figures) in zip(results, _TABLE_3, strict=True):
        row = {"stage": stage, "objectives": symbols, "neighbourhood": neighbourhood}
        row |= _beside(runs[result.run_id], figures)
        # In stage 2 the paper chooses once, by all three objectives.
        if result.preferred and (stage != 2 or symbols == "f1 f2 f3"):
            row["preferred"] = ", ".join(str(result.preferred[name]) for name in "phts")
            row["paper_preferred"] = _PREFERRED[stage]
        yield row


@cache
def _hall(stage: int, symbols: str) -> "Problem":
    """Load the built-in hall, with one stage judged by other objectives."""
    from odsql.problem.reader import example, read_problem

    sections = read_problem(example("hall") / "odsql.toml")
    sections["stages"][stage - 1]["objectives"] = [_OBJECTIVES[each] for each in symbols.split()]
    return odsql.Problem(**sections, folder=example("hall"))


def _beside(run: Row, figures: tuple[int | None, ...]) -> Row:
    counts: Row = {}
    for name, figure in zip(("checked", "nondominated", "on_front"), figures, strict=False):
        counts |= {name: run[name], f"paper_{name}": figure}
    return counts


def _side_by_side(row: Row) -> Row:
    return {
        name: value if (figure := row.get(f"paper_{name}")) is None else f"{value} ({figure})"
        for name, value in row.items()
        if not name.startswith("paper_")
    }


def _as_table(rows: list[Row]) -> "Table":
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return odsql.Table(columns, [[row.get(name) for name in columns] for row in rows])
