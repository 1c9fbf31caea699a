"""Text files as people save them give the rows of a clean one, or a message with the cause."""

import gzip
import math
import re
from datetime import date
from decimal import Decimal

import pytest

from odsql.errors import InputError
from odsql.tables import ReadOptions, read_table, read_text

CLEAN = "name,cost,strength\nA,1200.5,-5\nB,10.25,7\n007,12,4000\n"
ROWS = [("A", 1200.5, -5), ("B", 10.25, 7), ("007", 12.0, 4000)]
HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.strip(),
    "ctrl-z": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "dashes for units": f"{HEADER}\n,-,-\n{BODY}",
    "no units, in brackets": f"{HEADER}\n[-],[-],[1]\n{BODY}",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "lined up by tabs": CLEAN.replace(",", "\t").replace("A\t", "A\t\t"),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("4000", "4.000"),
    "thousands spaces": EUROPEAN.replace("1200", "1\xa0200").replace("4000", "4\u202f000"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("4000", '"4,000"'),
    "thousands apostrophes": CLEAN.replace("1200", "1'200"),
    "quoted decimal commas": CLEAN.replace("1200.5", '"1200,5"').replace("10.25", '"10,25"'),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "text quoted": re.sub(r"[A-Za-z]+|007", r'"\g<0>"', CLEAN),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "fortran": CLEAN.replace("1200.5", "1.2005D+03").replace("10.25", ".1025d2"),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters below the header": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "empty rows": CLEAN.replace("B,", "\n,,\n  \nB,") + "\n,,\n",
    "title": "Results, second run, final\n\n" + EUROPEAN,
    "a title that opens with a quote": '"Best" runs\n' + CLEAN,
    "padded title": "Results,,\n,,\n" + CLEAN,
    "export details": "Project,Hall\nSpan,30\nDate:,2024-01-02\n\n" + CLEAN,
    "export details with no gap": "Project,Hall,\nSpan,30,\n" + CLEAN,
    "group names": ",Results,\n" + CLEAN,
    "repeated group names": "Design,Results,Results\n" + CLEAN,
    "a name in the row of groups": "name,Results,\n" + CLEAN.removeprefix("name"),
    "units": f"{HEADER}\n-,EUR,kN/m²\n{BODY}",
    "units in brackets": f"{HEADER}\n,[credits],(kN)\n{BODY}",
    "comments": '# made by "solver, v2\n' + CLEAN.replace("B,", "# A,1,2\n#checked\nB,"),
    "a comment with quotes": '# {"a": 1, "b": 2}\n' + CLEAN,
    "padded quotes": CLEAN.replace("A,", '  "A"  ,').replace(",cost", ',   "cost"'),
    "commented header": "% Model,hall.mph\n% " + CLEAN,
    "numpy header": "# " + CLEAN.replace(",", " "),
    "remarks": CLEAN.replace(",", " ").replace("7\n", "7  # checked by hand\n"),
    "ruled": f"{HEADER}\n=======\n{BODY}-------\n".replace(",", " "),
    "markdown": re.sub(r"(?m)^|,|$", "|", f"{HEADER}\n---,--:,:-:\n{BODY}".strip()),
    "fenced": f"```csv\n{CLEAN}```\n",
    "total": CLEAN + "Total,1222.75,4002\n",
    "statistics": CLEAN + "\nMin,10.25,-5\nAverage,407.6,1334\n",
    "note": CLEAN + "End of report\n",
    "padded notes": CLEAN + ",,\nChecked,,\nSource: the lab,,\n",
    "joined files": CLEAN.replace("B,", f"\ufeff{HEADER}\nB,"),
}


@pytest.mark.parametrize("numeric", [(), ("cost", "strength")], ids=["unasked", "asked"])
@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_file_gives_the_rows_of_the_clean_one(read, content, numeric):
    table = read(content, *numeric)
    assert table.columns == ("name", "cost", "strength")
    assert table.rows == ROWS
    assert table.types == ("VARCHAR", "DOUBLE", "BIGINT")


@pytest.mark.parametrize(("first", "name"), [("A,-", "A"), ('"-",', "-")])
def test_a_first_row_without_its_numbers_is_no_row_of_units(read, first, name):
    assert read(f"name,cost\n{first}\nB,1\nC,2\n").rows == [(name, None), ("B", 1), ("C", 2)]


def test_every_skipped_line_gets_a_notice_and_rows_keep_their_lines(read, caplog):
    table = read("Run 4\nname,cost\n,EUR\nA,1\n\n# slow\nB,2\nTotal,3\n")
    assert table.lines == [4, 7]
    assert table.place(1).endswith("results.csv, line 7")
    assert table.units == {"cost": "EUR"}
    assert sorted(re.findall(r"skipped line (\d)", caplog.text)) == ["1", "3", "5", "6", "8"]


@pytest.mark.parametrize("content", [CLEAN, EUROPEAN, CLEAN + "\n\n"])
def test_a_clean_file_gets_no_notice(read, caplog, content):
    read(content)
    assert not caplog.records


REFUSED = [
    ("", "is empty"),
    ("# nothing yet\n", "only comments"),
    ("a;b\nx;1,234\n", "line 2: '1,234' in column 'b' is 1234 with --decimal point and 1.234 with"),
    ("a;b\nx;1.234\n", "--decimal"),
    ('a,b\nx,12\ny,"1,234"\n', "line 3.*--decimal"),
    ("1,2\n3,4\n5,6\n", "line 1.*--header-row 0"),
    ("A,1,2\nB,3,4\n", "line 1.*--header-row 1"),
    ("a,b\n1,2\n1,5,2\n3,4\n", "line 3: it has 3 cells under 2 column names"),
    ("a,b\n1,5,2,5\n3,5,4,5\n", "--header-row|4 cells"),
    ("a b c\n1 2 3\n4 5\n6 7 8\n", "line 3: it has 2 cells.*NA"),
    ('a,b\n"x,1\ny,2\n', "line 2: a quote opens here"),
    ('a,b\n"x,1\n"y",2\n', "line 2: a quote opens here"),
    (b"a,b\n1,2\n\0\0\0\0\0\0\0\0", "NUL"),
    ("a,b\né,1\n".encode() + b"\xe9,2\n", "line 3.*mixes encodings"),
    ('a,b\n"x\ny",1\n\n"z\nz"z,2\n', "line 5: a quote opens here"),
    ("# n = 3\n1 2 3\n4 5 6\n", "line 2.*--header-row 0"),
    ("# Seed: random\n1 2\n4 5\n", "line 2.*--header-row 0"),
    ("<html><table></table></html>", "HTML or XML"),
    (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
    (b"PAR1\x15 cut short", "cannot be read"),
    (b"\x1f\x8b cut short", "cannot be unpacked"),
    (",".join(["c"] * 100_001), "100,001 columns, and the limit is 100,000"),
    ("a,b\n1," + "x" * 2_000_000, "line 2: it has 2,000,002 characters, and the limit"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m[:30] for _, m in REFUSED])
def test_an_ambiguous_or_broken_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        ("a;b\nx;1,234\n", {"decimal": "comma"}, [("x", 1.234)]),
        ("a;b\nx;1,234\n", {"decimal": "."}, [("x", 1234)]),
        ("1,2\n3,4\n", {"header_row": 0}, [(1, 2), (3, 4)]),
        ("span,10,20\nA,1,2\n", {"header_row": 1}, [("A", 1, 2)]),
        ('"Best" runs\na,b\n1,2\n', {"header_row": 2}, [(1, 2)]),
        ("a,b\né,1\n".encode("utf-16"), {"encoding": "cp1250"}, [("é", 1)]),
        ("a:b\n1:2\n", {"delimiter": ":"}, [(1, 2)]),
        ("a,b\nx,1\n\nc,d,e\n1,2,3\n", {"header_row": 1, "last_row": 2}, [("x", 1)]),
        ("a,b\nx,1\ny,2\nTotal,3\n", {"last_row": 4}, [("x", 1), ("y", 2), ("Total", 3)]),
        ("a,b\n钢,1\n".encode("gbk"), {"encoding": "GBK"}, [("钢", 1)]),
    ],
)
def test_an_option_settles_it(read, content, options, rows):
    assert read(content, **options).rows == rows


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("a;b\n1,5;2,5\n3,5;4,5\n", [(1.5, 2.5), (3.5, 4.5)]),
        ("a;b\n1,234;2,5\n", [(1.234, 2.5)]),
        ("a;b\n1.234;2,5\n", [(1234, 2.5)]),
        ("a,b\n1.234,2\n", [(1.234, 2)]),
        ("mass\n1,5\n2\n2,25\n", [(1.5,), (2.0,), (2.25,)]),
        ("p,h,t,s\n12,2.1,5,1\n", [(12, 2.1, 5, 1)]),
        ("name,cost\n", []),
        ("name,note\nA,x\nB,y\n", [("A", "x"), ("B", "y")]),
        ("a,b\n#4,1\n#5,2\n", [("#4", 1), ("#5", 2)]),
        ("unit,b\n%,1\nkg,2\n", [("%", 1), ("kg", 2)]),
        ("#,b\n1,5\n2,6\n", [(1, 5), (2, 6)]),
        ("a,b,c\nA,1,2\nE,,\n", [("A", 1, 2), ("E", None, None)]),
        ("a,b\nA,failed\nB,1\nC,2\n", [("A", "failed"), ("B", "1"), ("C", "2")]),
        ('a,b\n5" pipe,1\n"x ""y""\nz",2\n', [('5" pipe', 1), ('x "y"\nz', 2)]),
        ('a,b\n"Best" runs,1\n"x,""y"" z",2\n', [('"Best" runs', 1), ('x,"y" z', 2)]),
        ('"a" "b"\n"r 1" 1 2\n"r 2" 3 4\n', [("r 1", 1, 2), ("r 2", 3, 4)]),
        ("tube    mass\nCHS 60  1.5\nCHS 76  2.5\n", [("CHS 60", 1.5), ("CHS 76", 2.5)]),
        ("a [m] b [kg]\n1 2\n3 4\n", [(1, 2), (3, 4)]),
        ('a,b\n"x\ny",1\nz,\n', [("x\ny", 1), ("z", None)]),
        ('a,b\n"x\n\ny",1\n', [("x\n\ny", 1)]),
        ('a,b\n"x; y; z",p\n"x; y; w",q\n', [("x; y; z", "p"), ("x; y; w", "q")]),
        ("a,b\nx; y; z,1\nx; y; w,2\n", [("x; y; z", 1), ("x; y; w", 2)]),
        ("a,b\nx|y,1\nx|w,2\n", [("x|y", 1), ("x|w", 2)]),
        ("a,b\nNA,1\nEU,NA\n", [("NA", 1), ("EU", None)]),
        ("a,b\nTRUE,2024-01-02\nfalse,\n", [(True, date(2024, 1, 2)), (False, None)]),
        ("a,b\n01/02/2024,1_000\n", [("01/02/2024", "1_000")]),
        ("a,b\n10³,0x10\n", [("10³", "0x10")]),
        (f"a,b\n{2**53 + 1},{2**70}\n", [(2**53 + 1, 2**70)]),
        (f"a\n{2**53 + 1}\n0.5\n", [(2**53 + 1,), (Decimal("0.5"),)]),
        ("a,b\n1.5-103,-1.#INF\n", [(1.5e-103, -math.inf)]),
    ],
)
def test_values(read, content, rows):
    assert read(content).rows == rows


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "#N/A", "#DIV/0!", "#NV", "null", "-", "*****"])
def test_missing_values_leave_a_column_numeric(read, mark):
    assert read(f"a,b\n{mark},1\n2.5,2\n", "a")["a"] == [None, 2.5]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1", "about 2"], "line 3: 'about 2' in column 'Cost' is not a number.*empty or NA"),
        (["1,5", "2.5"], "line 2: '1,5'.*decimal comma, but '2.5' on line 3"),
        (["1 kg", "2 t"], "line 2: '1 kg'"),
        (["1", "2k"], "line 3: '2k'"),
        (["1", "(2)"], "line 3"),
    ],
)
def test_a_needed_column_names_its_bad_cell(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(f"name;Cost\nA;{cells[0]}\nB;{cells[1]}\n", "cost")


def test_a_needed_column_is_read_through_zeros_quotes_and_a_shared_unit(read):
    content = 'a,b,c,d\n007,"1",12 kg,$3.5\n008,"2",13kg,$4\n'
    assert read(content).types == ("VARCHAR",) * 4
    table = read(content, "a", "b", "c", "d")
    assert table.rows == [(7, 1, 12, 3.5), (8, 2, 13, 4.0)]
    assert table.units == {"c": "kg", "d": "$"}


def test_an_ambiguous_column_that_is_not_needed_stays_text(read, caplog):
    assert read("a;b\n1;1,234\n", "a").rows == [(1, "1,234")]
    assert "stays text" in caplog.text


@pytest.mark.parametrize(
    ("content", "last", "notice"),
    [
        ("a,b\nx,1\ny,2\nMax,7\n", ("Max", 7), "'Max' was read as data.*--last-row 3"),
        ("a,b,c\nx,1,2\ny,3\n", ("y", 3, None), "line 3: fewer cells"),
        ("a,b\nx,1\ny,2\n#z,3\n", ("#z", 3), "line 4: '#z' was read as data"),
    ],
)
def test_a_doubtful_row_is_kept_with_a_notice(read, caplog, content, last, notice):
    assert read(content).rows[-1] == last
    assert re.search(notice, caplog.text)


def test_empty_and_repeated_names(read, caplog):
    content = ",mass,mass,cost\n0,1,2,3\n1,4,5,6\n"
    assert read(content, "cost").columns == ("column1", "mass", "mass_2", "cost")
    assert "mass_2" in caplog.text
    assert read(content, "mass_2")["mass_2"] == [2, 5]
    with pytest.raises(InputError, match="two columns are called 'mass'"):
        read(content, "mass")


def test_a_column_is_found_as_its_user_spells_it(read):
    table = read(" Total Mass [kg] ,cost\n1,2\n", "total_mass")
    assert table.column("TOTAL MASS") == "Total Mass [kg]"
    with pytest.raises(InputError, match=r"no column 'cots'. Did you mean 'cost'"):
        table.column("cots")
    with pytest.raises(InputError, match="fits the columns"):
        read("m [kg],m [lb]\n1,2\n", "m")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Béton armé à 20 °C", "cp1252"),
        ("Träger groß Ø20 m³", "cp1252"),
        ("kg/m³", "cp1252"),
        *((text, "cp1252") for text in ("Ø20", "mm²", "m/s²", "°C", "\xb5m", "à", "ü")),
        ("名称 钢材", "gbk"),
        ("Diseño", "cp1252"),
        ("Łódź żelbet", "cp1250"),
        ("słup", "cp1250"),
        ("ciężar", "cp1250"),
        ("Příčník šířka", "cp1250"),
        ("Сталь балка", "cp1251"),
        ("Çelik a\u011f\u0131rl\u0131k", "cp1254"),
    ],
)
def test_code_pages(read, text, encoding):
    assert read(f"a,b\n{text},1\n".encode(encoding))["a"] == [text]


def test_a_guess_of_the_code_page_shows_a_word_to_check(read, caplog):
    assert read("a,b\npièce,1\n".encode("cp1252"))["a"] == ["pièce"]
    assert "If 'pièce' looks wrong, name its encoding" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_read_text(saved, encoding):
    assert read_text(saved("a = 'm²'\r\nb\rc\n".encode(encoding))) == "a = 'm²'\nb\nc\n"


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_options_from_a_problem_file():
    given = ReadOptions.of({"Header-Row": 2, "delimiter": "TAB", "decimal": "Comma"})
    assert given == ReadOptions(header_row=2, delimiter="\t", decimal=",")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shet": 1}, "Did you mean 'sheet'"),
        ({"sheet": 1.5}, "sheet cannot be 1.5"),
        ({"delimiter": ";;"}, "one character"),
        ({"decimal": ";"}, "decimal cannot be"),
        ({"encoding": "base64"}, "encoding cannot be"),
        ({"header_row": "2"}, "whole number from 0"),
        ({"last_row": 0}, "whole number from 1"),
        ("utf-8", "names with values"),
    ],
)
def test_bad_options(given, message):
    with pytest.raises(InputError, match=message):
        ReadOptions.of(given)


def test_marks_for_no_value_empty_only_columns_of_numbers(read):
    text = "name;status;a;b\nA;ok;1,5;2\nB;failed;FAILED;failed\nC;ok;-999,0;3\n"
    with pytest.raises(InputError, match=r'line 3: .* give --missing "FAILED"'):
        read(text, "a")
    assert read(text, "a", missing=["failed", -999]).rows == [
        ("A", "ok", 1.5, 2),
        ("B", "failed", None, None),
        ("C", "ok", None, 3),
    ]


def test_a_mark_for_no_value_holds_deep_in_a_long_file(read):
    lines = [f"{n},{-999 if n == 3000 else n},{'x' * 100}" for n in range(5000)]
    assert read("\n".join(["id,a,text", *lines]), missing=-999)["a"][2999:3001] == [2999, None]


@pytest.mark.parametrize("cell", ["(3.5)", "3.5-"])
def test_an_accountants_negative_is_refused_with_its_plain_spelling(read, cell):
    with pytest.raises(InputError, match=r"line 3: .* write -3\.5"):
        read(f"name,a\nA,1\nB,{cell}\n", "a")


def test_labels_that_would_be_equal_as_numbers_stay_text(read):
    assert read("id,a\n1.1,1.1\n1.10,1.10\n").rows == [("1.1", 1.1), ("1.10", 1.1)]


def test_a_row_is_a_maximum_only_if_it_is_so_in_every_column(read):
    rows = "name,a,b\nA,0,5\nB,-2,4\n"
    assert read(rows + "Max power,0,3\n")["name"] == ["A", "B", "Max power"]
    assert read(rows + "Max,0,5\n")["name"] == ["A", "B"]


@pytest.mark.parametrize(
    ("rows", "advice"), [("\nname,b,a\nC,1,9", "--last-row 2"), ("B,yes,1", "1 for yes")]
)
def test_a_word_that_is_no_mark_for_a_missing_value_gets_other_advice(read, rows, advice):
    with pytest.raises(InputError, match=advice):
        read(f"name,a,b\nA,1,5\n{rows}\n", "a")


def test_a_comment_that_has_none_of_the_names_asked_for_is_no_header(read):
    with pytest.raises(InputError, match="--header-row 0"):
        read("# final front\n1 2\n2 1\n", "column1")


def test_a_wide_note_far_down_is_skipped(read):
    assert len(read("a,b\n" + "1,2\n" * 400 + "Checked by A, B, C, D, E and F\n")) == 400
