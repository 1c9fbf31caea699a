"""A long file is read inside DuckDB, and must give just what Python gives for a short one."""

import json
import random

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from odsql.errors import InputError
from odsql.tables import Table, load_table, long_text, reading
from odsql.tables.source import Loaded

ODD_CELLS = [
    *("", "NA", "#N/A", "nan", "-inf", "007", "1.6", "1,6", "1.234", "1 234", "1.5D+03", "-0"),
    *("word", " padded ", "\xa0x", "'=1", '"5"', '""', '"a,b;c"', '"two\nlines"', '5"', "# x"),
    *(str(2**53 + 1), "1e400", "2023-02-30", "TRUE", "yes", "---", "\u22125"),
]
ODD_LINES = ["", "   ", "# comment", "-----", "x", "1"]


def outcome(engine, path, caplog, numeric):
    caplog.clear()
    try:
        loaded = load_table(engine, path, "rows", numeric=numeric)
    except InputError:
        return "refused"
    table = Table.fetch(engine, "from rows")
    assert (table.columns, table.types) == (loaded.columns, loaded.types)
    return table, table.types, list(loaded.lines), loaded.units, caplog.messages


@pytest.fixture
def both_ways(engine, saved, caplog, monkeypatch):
    monkeypatch.setattr(long_text, "_HEAD", 20)
    monkeypatch.setattr(long_text, "_TAIL", 10)

    def read(text, numeric=()):
        results = []
        for threshold in (0, len(text) + 1):
            monkeypatch.setattr(reading, "LONG", threshold)
            results.append(outcome(engine, saved(text), caplog, numeric))
        return results

    return read


def cells_of(row, decimal):
    value = f"{row * 1.37 - 20:.2f}".replace(".", decimal)
    return [f"v{row}", str(row), value, ["true", "false"][row % 2], f"2024-01-{row % 28 + 1:02}"]


@settings(
    max_examples=60,
    phases=[Phase.generate],
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("  ", "."), (", ", ".")]),
    quote=st.sampled_from(["", "", '"']),
    cells=st.lists(
        st.tuples(st.integers(0, 69), st.integers(0, 4), st.sampled_from(ODD_CELLS)), max_size=3
    ),
    lines=st.lists(st.tuples(st.integers(2, 69), st.sampled_from(ODD_LINES)), max_size=2),
    numeric=st.sampled_from([(), ("x",)]),
)
def test_text_reads_the_same_either_way(both_ways, dialect, quote, cells, lines, numeric):
    delimiter, decimal = dialect
    rows = [["name", "n", "x", "ok", "day"], *(cells_of(row, decimal) for row in range(70))]
    rows = [[f"{quote}{cell}{quote}" for cell in row] for row in rows]
    for row, column, cell in cells:
        rows[row + 1][column] = cell
    texts = [delimiter.join(row) for row in rows]
    for position, line in lines:
        texts.insert(position, line)
    inside, in_python = both_ways("\n".join(texts) + "\n", numeric)
    assert inside == in_python


@pytest.mark.parametrize("as_array", [False, True])
@pytest.mark.parametrize(
    "odd", [None, 1.5, 2**53 + 1, 2**64 - 1, 2**70, "2", "NaN", "2024-01-02", True, [1], {"a": 1}]
)
def test_json_reads_the_same_either_way(both_ways, odd, as_array):
    rows = [{"n": n, "x": n / 3, "s": "007"} for n in range(5)]
    for key in ("n", "x", "s", "N"):
        changed = [*rows, rows[0] | {key: odd}]
        text = json.dumps(changed) if as_array else "\n".join(map(json.dumps, changed))
        inside, in_python = both_ways(text)
        assert inside == in_python


def test_a_long_untidy_file_stays_inside_duckdb(engine, saved, caplog):
    generator = random.Random(0)
    rows = [(f"v{n}", n, generator.random()) for n in range(40_000)]
    rows[35_000] = ("late", 1.6, None)
    lines = [";".join(map(str, row)).replace(".", ",") for row in rows]
    lines.insert(20_000, "")
    text = "\r\n".join(["Wyniki: słup", "name;n;x", "-;-;kg", *lines, "Total;1;2"])
    engine.begin()
    loaded = reading._read(lambda: engine, saved(text.encode("cp1250")), "rows", None, ["x"])
    assert isinstance(loaded, Loaded)
    assert engine.execute("from rows").fetchall() == rows
    assert engine.execute("show tables").fetchall() == [("rows",)]
    assert loaded.units == {"x": "kg"}
    assert loaded.place(35_000).endswith("line 35005")
    assert "skipped line 20004 (empty)" in caplog.text


def test_a_bad_cell_deep_in_a_long_file_is_named(read):
    lines = [f"{n},{n / 7}" for n in range(40_000)]
    lines[30_000] = "1,diverged"
    with pytest.raises(InputError, match="line 30002: 'diverged' in column 'x'"):
        read("\n".join(["n,x", *lines]), "x")
