"""Steel tables, scripts' workbooks and damaged files: the right rows, or a refusal with a cause."""

import random
import re
from zipfile import ZipFile

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import odsql
from odsql.errors import InputError
from odsql.tables import (
    ReadOptions,
    Table,
    format_cell,
    format_column,
    read_catalogue,
    read_table,
    with_files,
    write_query,
)


@pytest.mark.parametrize("delimiter", ",;|")
@pytest.mark.parametrize("above", ["", "Run 4\n\n", "# checked, twice\n"])
@pytest.mark.parametrize("units", ["", ",kg,mm,EUR\n"])
def test_a_column_called_hash_keeps_the_other_names_in_place(read, delimiter, above, units):
    text = f"#,mass,sag,cost\n{units}0,10,3\n1,20,2\n2,30,4\n".replace(",", delimiter)
    table = read(above + text, "mass", "sag")
    assert table.columns == ("#", "mass", "sag", "cost")
    assert table.rows == [(0, 10, 3, None), (1, 20, 2, None), (2, 30, 4, None)]


def test_a_hash_before_a_tab_is_a_comment_unless_the_rows_are_numbered(read):
    assert read("#\tx\ty\n0.5\t3\n0.7\t2\n")["x"] == [0.5, 0.7]
    numbered = "#\tx\ty\n0\t3\n1\t2\n2\t4\n"
    with pytest.raises(InputError, match="could name the first column"):
        read(numbered)
    assert read(numbered, header_row=1)["x"] == [3, 2, 4]


STEEL = {"name": ["A", "B"], "Iy": [200, 900], "iy": [4, 12]}


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "json", "pandas", "polars", "arrow"])
def test_the_exact_spelling_wins(kind, tmp_path):
    frame, path = pd.DataFrame(STEEL), tmp_path / f"steel.{kind}"
    savers = {
        "csv": lambda: frame.to_csv(path, index=False),
        "xlsx": lambda: frame.to_excel(path, index=False),
        "parquet": lambda: pq.write_table(pa.table(STEEL), path),
        "json": lambda: frame.to_json(path, orient="records"),
        "pandas": lambda: frame,
        "polars": lambda: pl.DataFrame(STEEL),
        "arrow": lambda: pa.table(STEEL),
    }
    source = savers[kind]()
    table = read_table(path if source is None else source, numeric=["iy", "Iy"])
    assert (table["Iy"], table["iy"]) == ([200, 900], [4, 12])
    with pytest.raises(InputError, match="'IY' fits the columns"):
        table.column("IY")


def test_the_exact_spelling_wins_beside_units_and_in_sql(read, saved, engine):
    table = read("B [mm],b [mm],T,t [mm]\n1,2,3,4\n", "b")
    assert [table[name] for name in "BbTt"] == [[1], [2], [3], [4]]
    path = saved("name,Iy,iy\nA,200,4\nB,900,12\n")
    sql = with_files(engine, f"""select name, Iy, 'iy' from '{path}' where iy >= 10 and "iy" > 5""")
    assert engine.execute(sql).fetchall() == [("B", 900, "iy")]


def test_a_column_that_only_looks_renamed_has_no_alias(read):
    assert read("Mass,mass_2\n1,2\n")["mass"] == [1]


HEADER = [
    ["Section", "Dimensions"],
    [None, "Mass", "Depth", "Thickness"],
    [None, None, "h", "tw", "tf"],
    [None, "kg/m", "mm", "cm", "in"],
]
SECTIONS = [("IPE 80", 6.0, 80, 3.8, 5.2), ("IPE 100", 8.1, 100, 4.1, 5.7), ("I 1", 9, 120, 4, 6)]


@pytest.mark.parametrize("numeric", [(), ("Mass",), ("h", "tw"), ("mass", "depth")])
@pytest.mark.parametrize("spell", [str, lambda cell: cell], ids=["text", "numbers"])
def test_a_header_of_several_rows(workbook, spell, numeric):
    rows = [*HEADER, *([spell(cell) for cell in row] for row in SECTIONS), [], ["Source: mill"]]
    path = workbook(data=rows)
    table = read_table(path, numeric=numeric)
    assert table.columns == ("Section", "Mass", "h", "tw", "tf")
    assert table.units == {"Mass": "kg/m", "h": "mm", "tw": "cm", "tf": "in"}
    assert table["Section"] == ["IPE 80", "IPE 100", "I 1"]
    assert read_catalogue(path, {}).rows == SECTIONS


def test_a_first_variant_without_results_does_not_continue_the_header(read):
    assert len(read("name,a,b\nA,failed,lost\nB,1,2\nC,3,4\nD,5,6\n")) == 4
    assert len(read("name,a,b\n,failed,failed\nB,1,2\nC,3,4\nD,5,6\n")) == 4


def test_a_catalogue_has_numbers_where_they_were_saved_as_text(workbook, saved):
    rows = [["id", "G", "code", "grade", "A"], ["1", "12", "007", "8.8", 5]]
    path = workbook(data=[*rows, ["2", "13,5", "008", "10.9", 6]])
    assert read_catalogue(path, {"text": "grade"}).rows[0] == ("1", 12, "007", "8.8", 5)
    assert read_catalogue(saved('[{"name": "A", "G": "12"}]'), {}).rows == [("A", 12)]
    assert read_catalogue(saved('name,grade,G\nA,"8.8",12\n'), {}).rows == [("A", "8.8", 12)]


@pytest.mark.parametrize("result", [0, ""], ids=["zero", "empty"])
def test_formulas_that_were_never_calculated(workbook, result, caplog):
    def edit(sheet):
        for row in (2, 3):
            sheet.write_formula(f"C{row}", f"=B{row}*10", None, result)

    path = workbook(edit, data=[["name", "size", "strength"], ["A", 1], ["B", 2]])
    for numeric in ([], ["strength"]):
        with pytest.raises(InputError, match=r"'strength' has formulas .* cell C2\. Open"):
            read_table(path, numeric=numeric)
    assert read_table(path, numeric=["size"])["strength"] == ["not calculated"] * 2
    assert "never calculated" in caplog.text
    assert len(read_table(path, ReadOptions(last_row=1))) == 0


def test_formulas_with_results_are_read(workbook):
    def edit(sheet):
        sheet.write_formula("B2", "=A2*10", None, 0)
        sheet.write_formula("B3", "=A3*10", None, 20)

    assert read_table(workbook(edit, data=[["a", "b"], [0], [2]]))["b"] == [0, 20]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["parquet", "xlsx"])
def test_a_damaged_byte_is_harmless_or_names_the_file(tmp_path, ending):
    path = tmp_path / f"results.{ending}"
    Table(["name", "x"], [(f"é{n}", n / 7) for n in range(9)], units={"x": "m"}).save(path)
    whole, refused = path.read_bytes(), 0
    for place in random.Random(0).sample(range(len(whole)), 30):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
        try:
            read_table(path)
        except InputError as error:
            assert path.name in str(error)
            refused += 1
    assert refused > 5


def test_long_text_is_shortened_for_the_eye():
    assert format_cell("x" * 2_000_000) == "x" * 300 + "... (2,000,000 characters)"
    assert re.fullmatch(r"(x\n){59}x\.\.\. \(2,000 characters\)", format_cell("x\n" * 1000))
    assert format_cell("Traceback\n" * 30) == "Traceback\n" * 30


def test_an_error_of_a_newer_excel_is_a_missing_value(workbook):
    path = workbook(data=[["a", "b"], [1, 2], [3, 4]])
    with ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(b'"B2"><v>2<', b'"B2" t="e"><v>#SPILL!<'))
    assert read_table(path, numeric=["b"]).rows == [(1, None), (3, 4)]


@pytest.mark.parametrize("header", ["Iy,iy", "Iy [cm4],iy [cm]", "Iy,iy [cm]", "Iy [mm],iy [mm]"])
def test_a_condition_reads_the_column_that_it_spells(saved, header):
    path = saved(f"name,G,{header}\nA,10,200,4\nB,20,900,12\n")
    assert odsql.pareto(path, minimise=["G"], where="iy >= 10 and Iy > 100")["name"] == ["B"]
    with pytest.raises(InputError, match="fits the columns"):
        odsql.pareto(saved("G,Iy,iy\n1,2,3\n"), minimise=["G"], where="IY > 0")


def test_an_array_has_a_column_for_each_member_where_there_are_no_lists(tmp_path, engine):
    sql = "from (values (['A', 'B'], [1], 1), (null, [1, 2], 2)) as t(post, ragged, n)"
    table = Table.fetch(engine, sql, units={"post": "mm"})
    for ending in ("csv", "xlsx"):
        table.save(saved := tmp_path / f"saved.{ending}")
        write_query(engine, sql, written := tmp_path / f"written.{ending}")
        for back in map(read_table, (saved, written)):
            assert back.columns == ("post[1]", "post[2]", "ragged", "n")
            assert back.rows == [("A", "B", "[1]", 1), (None, None, "[1,2]", 2)]
    assert read_table(saved).units == {"post[1]": "mm", "post[2]": "mm"}
    for ending in ("parquet", "json"):
        table.save(saved := tmp_path / f"saved.{ending}")
        assert read_table(saved) == table


def test_a_long_array_is_shortened_for_a_terminal():
    cells = [[n / 3 for n in range(200)], [1, None]]
    assert format_column(cells, 6) == ["[0, 0.3333, 0.6667, 1, ... 195 more, 66.33]", "[1, null]"]


def test_a_spreadsheets_error_is_refused_where_no_value_may_be_lost(workbook, saved):
    sheet = workbook(
        lambda s: s.write_formula("B3", "=Z", None, "#REF!"), data=[["a", "b"], [1, 2], [3]]
    )
    for path in (sheet, saved("a,b\n1,2\n3,#REF!\n")):
        assert read_table(path)["b"] == [2, None]
        with pytest.raises(InputError, match="3: column 'b' has the spreadsheet's error #REF!"):
            read_table(path, refuse_errors=True)
