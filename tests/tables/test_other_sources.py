"""Workbooks, JSON, Parquet, data frames and standard input."""

import subprocess
import sys
from datetime import date
from zipfile import ZipFile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from odsql.errors import InputError
from odsql.tables import ReadOptions, Table, load_table, read_table, write_table

SHEET = [["name", "cost"], ["007", 1.5], ["B", 2]]
TABLE = Table(["name", "cost"], [("007", 1.5), ("B", 2.0)])
COLUMNS = {"name": ["007", "B"], "cost": [1.5, 2.0]}


def test_a_sheet_with_a_merged_title_units_and_a_total(workbook):
    rows = [[], [], [None, "name", "cost"], [None, None, "EUR"], [None, "007", 1.5], []]
    rows += [[None, "B", "2,0"], [None, "Total", 3.5]]
    table = read_table(workbook(lambda sheet: sheet.merge_range("B1:C1", "Results"), data=rows))
    assert table == TABLE
    assert table.units == {"cost": "EUR"}
    assert table.place(1).endswith("results.xlsx, row 7")


def test_a_cell_that_is_merged_down_belongs_to_each_row(workbook):
    path = workbook(
        lambda s: s.merge_range("A2:A3", "steel"), data=[["m", "c"], [None, 1], [None, 2]]
    )
    assert read_table(path).rows == [("steel", 1), ("steel", 2)]


def test_numbers_stored_as_text_stay_text_until_they_are_needed(workbook):
    path = workbook(data=[["id", "cost"], ["12", 1], ["13", 2]])
    assert read_table(path)["id"] == ["12", "13"]
    assert read_table(path, numeric=["id"])["id"] == [12, 13]


def test_a_cell_that_is_merged_down_in_opendocument(tmp_path):
    def cell(value, more=""):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        start = f'<table:table-cell office:value-type="{kind}" {more}>'
        return f"{start}<text:p>{value}</text:p></table:table-cell>"

    gap = '<table:table-cell table:number-columns-repeated="2"/>'
    rows = [
        gap + cell("grade") + cell("mass"),
        gap + cell("steel", 'table:number-rows-spanned="2"') + cell(1),
        gap + "<table:covered-table-cell/>" + cell(2),
        gap + "<table:table-cell/>" + cell(3),
    ]
    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    with ZipFile(path := tmp_path / "results.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            '<table:table table:name="S"><table:table-row table:number-rows-repeated="2">'
            f"{gap}</table:table-row>"
            + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
            + "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    assert read_table(path).rows == [("steel", 1), ("steel", 2), (None, 3)]


def test_a_number_that_a_spreadsheet_turned_into_a_date_is_refused(tmp_path):
    pd.DataFrame({"cost": [1.25, date(2024, 5, 1)]}).to_excel(tmp_path / "costs.xlsx", index=False)
    with pytest.raises(InputError, match="row 3: '2024-05-01' in column 'cost' is not a number"):
        read_table(tmp_path / "costs.xlsx", numeric=["cost"])


def test_the_sheet_is_chosen_only_when_one_can_be_meant(workbook, caplog):
    path = workbook(about=[["Read me"]], loads=[["case", "kN"], ["snow", 1]], runs=SHEET)
    with pytest.raises(InputError, match=r"sheets 'loads', 'runs'. Pick one with --sheet"):
        read_table(path)
    assert read_table(path, numeric=["cost"]) == TABLE
    assert "read the sheet 'runs'" in caplog.text
    for sheet in ("Runs", 3, "3"):
        assert read_table(path, ReadOptions(sheet=sheet)) == TABLE
    with pytest.raises(InputError, match=r"no sheet 'run'. Did you mean 'runs'"):
        read_table(path, ReadOptions(sheet="run"))


@pytest.mark.parametrize(
    "text",
    [
        '[{"name": "007", "cost": 1.5}, {"cost": 2, "name": "B"}]',
        '{"name": "007", "cost": 1.5}\n\n{"name": "B", "cost": "2"}\n',
        '```json\n// two rows\n{"name": "007", "cost": 1.5}\n{"name": "B", "cost": 2}\n```',
        '{"version": 1, "results": [{"name": "007", "cost": 1.5}, {"name": "B", "cost": 2}]}',
        '{"name": ["007", "B"], "cost": [1.5, 2]}',
        *(pd.DataFrame(COLUMNS).to_json(orient=orient) for orient in ("columns", "split", "table")),
    ],
)
def test_json_in_its_usual_shapes(read, text):
    table = read(text)
    assert {name: table[name] for name in COLUMNS} == COLUMNS


def test_json_with_nested_objects_lists_and_absent_keys(read):
    table = read('{"x": [1, 2], "out": {"mass": 1}}\n\n{"x": [], "ok": true}\n', "out.mass")
    assert table == Table(["x", "out.mass", "ok"], [([1, 2], 1, None), ([], None, True)])
    assert table.lines == [1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1}\n{"a": 2\n', "line 3: this is not JSON"),
        ('{"a": 1, "a": 2}', "the name 'a' twice"),
        ("[[1, 2], [3, 4]]", "row 1: .* has no column names"),
        ("[]", "is empty"),
        ('{"a": [1], "b": [1, 2]}', "differ in length"),
        ('{"a": [{"x": 1}], "b": [{"x": 2}]}', "several tables: a, b"),
        ('{"a": 1}\n{"a": "high"}\n', "line 2: 'high' in column 'a' is not a number"),
    ],
)
def test_json_that_is_no_table(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a")


SOURCES = {
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "pandas with an index": lambda: pd.DataFrame(COLUMNS).set_index("name"),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "lazy polars": lambda: pl.LazyFrame(COLUMNS),
    "arrow": lambda: pa.table(COLUMNS),
    "arrow with text for numbers": lambda: pa.table(COLUMNS | {"cost": ["1,5", "2"]}),
    "Table": lambda: TABLE,
    "dicts": lambda: list(TABLE),
    "columns": lambda: COLUMNS | {"cost": np.array([1.5, 2])},
}


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_objects_in_memory(engine, source):
    loaded = load_table(engine, source(), "my rows", numeric=["COST"])
    assert Table.fetch(engine, 'from "my rows"') == TABLE == read_table(source(), numeric=["cost"])
    assert (loaded.columns, loaded.types) == (TABLE.columns, ("VARCHAR", "DOUBLE"))
    assert loaded.place(1) == "the table, row 2"
    with pytest.raises(InputError, match="row 2: 'B' in column 'name' is not a number"):
        load_table(engine, source(), "my rows", numeric=["name"])


@pytest.mark.parametrize("source", [3, None, np.zeros((2, 2))])
def test_an_object_that_is_no_table(source):
    with pytest.raises(InputError, match="is not a table"):
        read_table(source)


def test_parquet_is_a_view_of_exactly_that_file(engine, tmp_path):
    folder = tmp_path / "run=3"
    folder.mkdir()
    write_table(TABLE[:1], folder / "it's 1.parquet")
    write_table(TABLE, folder / "it's [1].parquet")
    load_table(engine, COLUMNS, "rows")
    load_table(engine, folder / "it's [1].parquet", "rows")
    assert Table.fetch(engine, "from rows") == TABLE
    assert engine.execute("select count(*) from duckdb_tables()").fetchall() == [(0,)]


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet", "jsonl"])
def test_standard_input(tmp_path, ending):
    write_table(TABLE, path := tmp_path / f"rows.{ending}")
    script = "from odsql.tables import read_table; print(read_table('-').rows)"
    piped = subprocess.run(
        [sys.executable, "-c", script], input=path.read_bytes(), capture_output=True, check=True
    )
    assert piped.stdout.decode().strip() == str(TABLE.rows)


@pytest.mark.parametrize("text", ['[{"a": 1},\n]', '{"a": 1,}'])
def test_a_comma_too_many_in_json_is_named(read, text):
    with pytest.raises(InputError, match="comma"):
        read(text)
