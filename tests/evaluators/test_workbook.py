"""Spreadsheets as models. The files are written here, with the values that Excel would save."""

import shutil
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

import odsql
from odsql.errors import InputError
from odsql.evaluators import changed_parts, check_model, model_digest

pytest.importorskip("ironcalc")

CELLS = {"A1": 2, "B1": ("=A1*3", 6)}
NAMES = {"a": "Calc!$A$1", "x": "Calc!$B$1"}


@pytest.fixture
def book(tmp_path, model):
    """A formula is a pair of its text and its saved value. 'Data!A1' is on a second sheet."""

    def book(cells=(), names=(), inputs=("a",), outputs=None, **keys):
        with xlsxwriter.Workbook(tmp_path / "calc.xlsx") as file:
            sheets = {name: file.add_worksheet(name) for name in ("Calc", "Data")}
            for place, cell in (CELLS | dict(cells)).items():
                sheet, _, address = place.rpartition("!")
                formula = (cell[0], None, cell[1]) if isinstance(cell, tuple) else (cell,)
                sheets[sheet or "Calc"].write(address, *formula)
            for name, meaning in (NAMES | dict(names)).items():
                file.define_name(name, f"={meaning}")
        return model(inputs, outputs or {"x": {}}, workbook="calc.xlsx", **keys)

    return book


def test_names_addresses_catalogues_and_ranges(book, run, tmp_path):
    cells = {"A2": "S235", "A3": 10, "A4": 1, "A5": 1, "Data!A1": "S235", "Data!A2": "S355"}
    cells |= {"Data!B1": 235, "Data!B2": 355, "B2": ("=VLOOKUP(tube,Data!A:B,2,FALSE)*g", 2350)}
    cells |= {"C1": ("=A4*A3", 10), "C2": ("=A5*A3", 10)}
    names = {"tube": "Calc!$A$2", "Loads": "Calc!$A$4:$A$5", "g": "10", "each": "Calc!$C$1:$C$2"}
    sheet = book(
        cells,
        names,
        inputs=("a", "tube.name", "tube.area", "tube.price", "loads", "limit"),
        outputs={"x": {}, "force": {"cell": "calc!b2"}, "each": {}},
        keys={"tube": "name"},
        about={"lengths": {"loads": 2}, "in_formulas": frozenset({"limit"})},
    )
    sheet.spec.cells["tube.area"] = "Calc!A3"
    saved = (tmp_path / "calc.xlsx").read_bytes()
    tube = {"name": "S355", "area": 4, "price": 1}
    [result] = run(sheet, {"a": 5, "tube": tube, "loads": [2, 3], "limit": 1})
    assert result.outputs == {"x": 15, "force": 3550, "each": [8, 12]}
    assert (tmp_path / "calc.xlsx").read_bytes() == saved


def test_a_whole_column_reaches_inputs_below_the_saved_rows(book, run):
    cells = {"B1": ("=SUM(Data!A:A)+INDEX(Data!A:A,a)", 10), "Data!A1": 10}
    sheet = book(cells, inputs=("a", "load"), about={"lengths": {"load": 4}})
    sheet.spec.cells["load"] = "Data!A1:A4"
    assert run(sheet, {"a": 9, "load": [10, 20, 30, 40]})[0].outputs == {"x": 100}


def test_a_whole_column_follows_a_spill(book, run, tmp_path):
    sheet, saved = book(), pytest.importorskip("ironcalc").create("calc")
    for column, text in enumerate(["2", "=SUM(C:C)", "=SEQUENCE(A1)"], start=1):
        saved.set_user_input(0, 1, column, text)
    for name, cell in NAMES.items():
        saved.new_defined_name(name, None, cell.replace("Calc", "Sheet1"))
    saved.evaluate()
    (tmp_path / "calc.xlsx").unlink()
    saved.save_to_xlsx(str(tmp_path / "calc.xlsx"))
    assert [each.outputs["x"] for each in run(sheet, 2, 5, 3)] == [3, 15, 6]


def test_text_stays_text_and_an_error_fails_one_evaluation(book, run):
    sheet = book({"B1": ('=IF(ISTEXT(a),"text "&a,IF(ISBLANK(a),"blank",6/a))', 3)})
    *texts, error, blank, number = run(sheet, "=1+1", "12", "5%", "#N/A", 0, None, 4)
    assert [one.outputs["x"] for one in texts] == ["text =1+1", "text 12", "text 5%", "text #N/A"]
    assert (error.status, error.error) == ("failed", "Output 'x' is #DIV/0! in Calc!B1.")
    assert (blank.outputs, number.outputs) == ({"x": "blank"}, {"x": 1.5})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cells": {"B1": ("=IFERROR(IF(a>9,SOLVE(a),6),6)", 6)}}, "Calc!B1 uses SOLVE, which"),
        (
            {"cells": {"B1": ("=B2+1", 8), "B2": ("=Data!A1+1", 7), "Data!A1": ("=SQRT(a)", 6)}},
            r"Data!A1, =SQRT\(a\), recalculates to 1.41\d+, but was saved as 6",
        ),
        ({"cells": {"B1": ("=a+B2/2", 4), "B2": ("=B1", 4)}}, "Calc!B1 depends on a circular"),
        ({"cells": {"B1": ("=a*B2", 1), "B2": ("=RAND()", 0.5)}}, "'x' depends on RAND in Calc!B2"),
        ({"cells": {"B1": ("=a*3", "")}}, "B1 has no saved value"),
        ({"cells": {"A1": ("=A2+2", 2)}}, "would replace the formula =A2"),
        ({"inputs": ("a", "bore")}, "no cell named 'bore'"),
        ({"inputs": ("a", "t.name"), "keys": {"t": "name"}}, "no cell named 't.name'"),
        (
            {
                "inputs": ("a", "t.wall", "t.bore"),
                "names": {"t_wall": "Calc!$A$7", "bore": "Calc!$A$8"},
            },
            "no cell named 't.bore'",
        ),
        ({"inputs": ("a", "b"), "names": {"b": "Calc!$A$1"}}, "and so does 'a'"),
        ({"about": {"lengths": {"a": 3}}}, "of 1 cells, but it needs 3"),
        ({"names": {"Data!a": "Data!$A$1"}}, "'a' names both"),
        ({"outputs": {"y": {}}}, "no cell named 'y'"),
        ({"outputs": {"y": {"cell": "Calk!B1"}}}, "The sheets are Calc, Data"),
        ({"outputs": {"y": {"cell": "Calc!A1:B2"}}}, "no cell, row or column"),
    ],
)
def test_what_is_refused(book, changes, message):
    with pytest.raises(InputError, match=message):
        check_model(book(**changes))


@pytest.mark.parametrize(
    ("part", "message"),
    [("xl/vbaProject.bin", "has macros"), ("xl/externalLinks/externalLink1.xml", "links to other")],
)
def test_macros_and_links_are_refused(book, tmp_path, part, message):
    sheet = book()
    with zipfile.ZipFile(tmp_path / "calc.xlsx", "a") as parts:
        parts.writestr(part, "")
    with pytest.raises(InputError, match=message):
        check_model(sheet)


def test_other_files_and_a_missing_library(book, write, monkeypatch):
    sheet = book()
    write("calc.xlsx", "a,x\n1,2\n")
    with pytest.raises(InputError, match=r"is no \.xlsx file"):
        check_model(sheet)
    monkeypatch.setitem(sys.modules, "ironcalc", None)
    with pytest.raises(InputError, match=r"^[^\n]*pip install ironcalc$"):
        check_model(sheet)


def test_a_title_block_stops_nothing(book, run):
    block = {"D1": ("=TODAY()", 45000), "D2": ('="a/3 = "&a/3', "a/3 = 0,666666666666667")}
    assert run(book(block), 1)[0].outputs == {"x": 3}


def test_the_workbook_and_its_cells_are_the_model(book):
    before = model_digest(book())
    assert changed_parts(before, model_digest(book({"B1": ("=A1*4", 8)}))) == ["calc.xlsx"]
    assert "cells" in changed_parts(before, model_digest(book(outputs={"x": {"cell": "Calc!A1"}})))


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("VLOOKUP(a,Data!A1:B9,2)", [2, 1, 3]),
        ("HLOOKUP(a,Data!D1:K2,2,TRUE)", [2, 1, 3]),
        ("INDEX(Data!B:B,MATCH(a,Data!A:A))", [2, 1, 3]),
        ("LOOKUP(a,Data!A1:A9,Data!B1:B9)", [2, 1, 3]),
        ("_xlfn.XLOOKUP(a,Data!A1:A9,Data!B1:B9,-1,-1)", [2, 1, 3]),
        ("_xlfn.XLOOKUP(a,Data!D1:K1,Data!D2:K2,-1,1)", [2, 2, -1]),
        ("_xlfn.XLOOKUP(a-10,Data!A1:A9,Data!B1:B9,-1,1)", [2, 2, -1]),
    ],
)
def test_an_approximate_lookup_passes_over_spare_rows(book, run, formula, right):
    cells = {"A1": 20, "B1": (f"={formula}", right[0])}
    for place, (key, column) in enumerate(zip((-10, 20, 40), "DEF", strict=True), start=1):
        cells |= {f"Data!A{place}": key, f"Data!B{place}": place}
        cells |= {f"Data!{column}1": key, f"Data!{column}2": place}
    assert [result.outputs["x"] for result in run(book(cells), 20, 5, 60)] == right


@pytest.mark.parametrize(
    "lookup",
    [
        "VLOOKUP(a,Data!A1:B9,2,FALSE)",
        "VLOOKUP(a,Data!A:B,1+1,a>99)",
        "HLOOKUP(a,Data!D1:K2,2,0)",
        "MATCH(a,Data!A1:A9,0)",
        "_xlfn.XMATCH(a,Data!D1:K1)",
        "_xlfn.XLOOKUP(a,Data!A:A,Data!B:B)",
        "_xlfn.XLOOKUP(a,Data!D1:K1,Data!D2:K2,-1,2,-1)",
        "_xlfn.XLOOKUP(a,Data!A1:A9,Data!B1:B9,-1,a-a)",
    ],
)
@pytest.mark.parametrize(("last", "right"), [(40, [1, -1]), (0, [1, 3])])
def test_an_exact_lookup_takes_no_empty_cell_for_0(book, run, lookup, last, right):
    cells = {"A1": 20, "B1": (f"=IFERROR({lookup},-1)", 1)}
    for place, key, column in ((1, 20, "D"), (3, last, "F")):
        cells |= {f"Data!A{place}": key, f"Data!B{place}": place}
        cells |= {f"Data!{column}1": key, f"Data!{column}2": place}
    assert [result.outputs["x"] for result in run(book(cells), 20, 0)] == right


@pytest.mark.parametrize(
    "formula",
    [
        "SUMPRODUCT(--ISNUMBER(MATCH(Data!A1:A3,Data!B1:B3,0)))",
        "SUMPRODUCT(COUNTIF(Data!B1:B3,Keys))",
        "SUMPRODUCT(--ISERROR(1/(keys-a)))",
        'SUMPRODUCT(--ISNUMBER(SEARCH("x",keys)))',
        "SUM(COUNTIFS(keys,a,keys,{7,20}))",
        'SUMPRODUCT(SUMIFS(keys,Data!B1:B3,">"&(a*Data!A1:A3)))',
    ],
)
def test_a_lookup_of_several_values_is_refused_though_it_gives_the_saved_value(book, formula):
    with pytest.raises(InputError, match=r"Calc!B1 gives \w+ several values at once"):
        check_model(book({"B1": (f"={formula}", 0)}, {"keys": "Data!$A$1:$A$3"}))


def test_a_sought_value_may_come_from_a_range_or_hold_a_colon(book, run):
    formula = '=MATCH(MAX(Data!A1:A2)+a,Data!A1:A2)+COUNTIF(Data!B1:B2,"1:2")'
    cells = {"B1": (formula, 3), "Data!A1": 1, "Data!A2": 5, "Data!B1": "1:2"}
    assert run(book(cells), -1)[0].outputs == {"x": 2}


FORMULAS = [
    "VLOOKUP(a,Data!A1:B4,2)",
    "INDEX(Data!B:B,MATCH(a,Data!A:A,1))",
    "LOOKUP(a,Data!A1:A4,Data!B1:B4)",
    "VLOOKUP(2*a,Data!A1:B6,2)",
    "VLOOKUP(2*a,Data!A:B,2,a>0)",
    "MATCH(2*a,Data!A1:A9)",
    "LOOKUP(2*a,Data!A1:B9)",
    "LOOKUP(9.99E+307,Data!B1:B9)",
    "LOOKUP(2,1/(Data!A1:A4<a),Data!B1:B4)",
    "VLOOKUP(a,{0,1;20,2},2)",
    "IFERROR(VLOOKUP(a-30,Data!A1:B9,2,0),-1)",
    "IFERROR(VLOOKUP(10,Data!A1:B9,(a<30)*2,0),-1)",
    "SUMPRODUCT((Data!A1:A4>a)*Data!B1:B4)",
    'SUMIF(Data!A1:A4,">"&a,Data!B1:B4)',
    'COUNTIF(Data!A:A,"<"&a)',
    "IFERROR(1/(a-30),-1)",
    "IF(a*0.01=0.3,1,0)",
    "a*5%",
    "-a^2",
    "ROUND(a/7,2)",
    "MOD(-a,7)",
    "CEILING(a,25)",
    "EDATE(45322,a)",
    "YEAR(45322+a*30)",
    "PMT(a%,20,-100)",
    "SUM(OFFSET(Data!A1,0,0,a/10,1))",
    "a*twice",
]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_it_agrees_with_libreoffice_away_from_the_saved_inputs(book, run, tmp_path):
    cells = {f"Data!{c}{r}": r * k for r in range(1, 5) for c, k in (("A", 10), ("B", 7))}
    cells |= {f"C{row}": (f"={text}", "") for row, text in enumerate(FORMULAS, 1)}
    names = {"twice": "Calc!$A$1*2", "x": f"Calc!$C$1:$C${len(FORMULAS)}"}
    for a in (12.5, 30):
        sheet = book(cells | {"A1": a, "B1": 0}, names)
        (tmp_path / "calc.xlsx").rename(tmp_path / f"{a}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", "saved", "12.5.xlsx", "30.xlsx"]
    subprocess.run(["soffice", profile, *convert], cwd=tmp_path, check=True, capture_output=True)
    shutil.copy(tmp_path / "saved/12.5.xlsx", tmp_path / "calc.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "saved/30.xlsx").get_sheet_by_index(0).to_python()
    assert run(sheet, 30)[0].outputs["x"] == pytest.approx([row[2] for row in rows], rel=1e-12)


def test_the_template_agrees_with_a_calculation_by_hand(folder):
    odsql.init(folder, "workbook")
    study = odsql.Study(problem=odsql.Problem.load("odsql.toml"))
    study.evaluate({"joist": "47 x 245", "spacing": 600, "grade": "C16"})
    query = "select cost, used[1], used[3] from evaluations where spacing = 600"
    moment, stiffness = (1.35 * 0.6 + 1.5 * 2) * 0.6 * 4200**2 / 8, 8000 * 47 * 245**3 / 12
    sag = 5 * (1.6 * 0.6 + 1.18 * 2) * 0.6 * 4200**4 / (384 * stiffness)
    by_hand = (47 * 245 / 600e3 * 420, moment / (47 * 245**2 / 6) / (16 * 0.8 / 1.3), sag / 16.8)
    assert study.sql(query).rows == [pytest.approx(by_hand)]
