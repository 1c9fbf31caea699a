"""A long file is cast inside DuckDB, and must give just what Python gives for a short one."""

import json
import random

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from odsql.errors import InputError
from odsql.tables import Table, delimited, load_table, parsed, records

ODD_CELLS = [
    *("", "NA", "#N/A", "nan", "-inf", "007", "1.6", "1,6", "1.234", "1 234", "1.5D+03", "-0"),
    *("word", " padded ", "\xa0x", "'=1", '"5"', '""', '"a,b;c"', '"two\nlines"', '5"', "# x"),
    *(str(2**53 + 1), "1e400", "2023-02-30", "TRUE", "yes", "---", "\u22125", '"A" b'),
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
    monkeypatch.setattr(delimited, "_TAIL_LINES", 10)
    for module in (delimited, records):
        monkeypatch.setattr(module, "HEAD_LINES", 20)

    def read(text, numeric=()):
        results = []
        for short in (20, len(text)):
            for module in (parsed, records):
                monkeypatch.setattr(module, "SHORT_LINES", short)
            results.append(outcome(engine, saved(text), caplog, numeric))
        return results

    return read


def cells_of(row, decimal):
    value = f"{row * 1.37 - 20:.2f}".replace(".", decimal)
    return [f"v{row}", str(row), value, ["true", "false"][row % 2], f"2024-01-{row % 28 + 1:02}"]


@pytest.mark.slow
@settings(
    max_examples=25,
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


RECORD = {"n": "7", "x": "0.1", "name é": '"v"', "gap": "null", "ok": "false", "list": "[1, 2]"}
RECORD["out"] = '{"mass": 2.5, "note": "007"}'
ODD_VALUES = {
    "n": ["1.5", str(2**63), '"5"', '1, "new": 2', '1, "n": 2', "[1"],
    "x": ["1e400", '"NaN"', str(2**53 + 1), '"n/a"', "true"],
    "name é": ['"\\u00e9\\n\\""', "1.50"],
    "gap": ['""', '"NaN"'],
    "ok": ["1"],
    "list": ["[]", "[0.5, null]", f"[{10**21}]"],
    "out": ["null", "3", '{"mass": 1, "Mass": 2}', '{"mass": 1, "mass": 2}', '{"": 1}'],
}


@pytest.mark.parametrize("layout", ["array", "lines"])
@pytest.mark.parametrize("key", ODD_VALUES)
def test_json_reads_the_same_either_way(both_ways, key, layout):
    for odd in ODD_VALUES[key]:
        objects = [RECORD] * 30 + [RECORD | {key: odd}, dict(reversed(RECORD.items())), RECORD]
        lines = ["{" + ", ".join(f'"{k}": {v}' for k, v in each.items()) + "}" for each in objects]
        text = "[" + ",\n".join(lines) + "]" if layout == "array" else "\n".join(lines)
        inside, in_python = both_ways(text, ["x"])
        assert inside == in_python, odd


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[" + '{"a": 1},\n' * 2_000 + '{"a": 1}', "line 2001: this is not JSON"),
        ("[" + '{"a": 1},\n' * 2_000 + '{"a": 1}]\n[{"a": 2}]', "has no column names"),
        ('{"a": 1}\n' * 2_000 + '{"a": 1', "line 2001: this is not JSON"),
        ('{"a": 1}\n\n' * 2_000 + '{"a": "high"}', "line 4001: 'high'"),
    ],
    ids=["open array", "two arrays", "cut line", "gaps"],
)
def test_a_fault_at_the_end_of_long_json_is_named(read, text, fault):
    with pytest.raises(InputError, match=fault):
        read(text, "a")


def test_padded_truth_values_keep_in_a_long_file(read):
    assert read("n, ok\n" + "1, true \n" * 2_000)["ok"] == [True] * 2_000


def test_long_json_stays_inside_duckdb(engine, saved, monkeypatch):
    def counting(grid, source):
        shown.append(len(grid.lines))
        return infer(grid, source)

    shown, infer = [], records.infer
    monkeypatch.setattr(records, "infer", counting)
    rows = [(n, n / 7, [n, 1], "slow" if n > 2_000 else None) for n in range(3_000)]
    objects = [{"n": n, "out": {"x": x, "y": y}, "note": note} for n, x, y, note in rows]
    loaded = load_table(engine, saved("\n".join(map(json.dumps, objects))), "rows")
    assert max(shown) < 400
    assert engine.execute("from rows").fetchall() == rows
    assert engine.execute("show tables").fetchall() == [("rows",)]
    assert loaded.place(2_999).endswith("line 3000")


def test_a_long_untidy_file_stays_inside_duckdb(engine, saved, caplog, monkeypatch):
    def counting(rows, *others, **named):
        shown.append(len(rows))
        return find_grid(rows, *others, **named)

    shown, find_grid = [], delimited.find_grid
    monkeypatch.setattr(delimited, "find_grid", counting)
    generator = random.Random(0)
    rows = [(f"v{n}", n, generator.random()) for n in range(4_000)]
    rows[3_500] = ("late", 1.6, None)
    lines = [";".join(map(str, row)).replace(".", ",") for row in rows]
    lines.insert(2_000, "")
    text = "\r\n".join(["Wyniki: słup", "name;n;x", "-;-;kg", *lines, "Total;1;2"])
    engine.begin()
    loaded = load_table(engine, saved(text.encode("cp1250")), "rows", numeric=["x"])
    assert max(shown) < 1_200
    assert engine.execute("from rows").fetchall() == rows
    assert engine.execute("show tables").fetchall() == [("rows",)]
    assert loaded.units == {"x": "kg"}
    assert loaded.place(3_500).endswith("line 3505")
    assert "skipped line 2004 (empty)" in caplog.text


def test_a_bad_cell_deep_in_a_long_file_is_named(read):
    lines = [f"{n},{n / 7}" for n in range(4_000)]
    lines[3_000] = "1,diverged"
    with pytest.raises(InputError, match="line 3002: 'diverged' in column 'x'"):
        read("\n".join(["n,x", *lines]), "x")
