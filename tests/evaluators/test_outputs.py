import math

import pytest

from odsql.errors import InputError
from odsql.evaluators import outputs, reread_outputs


@pytest.fixture
def read(model, write, tmp_path):
    def read(text, file="stdout.txt", **declared):
        write(file, text if isinstance(text, bytes) else text.encode())
        needed = {"needed": tuple(declared)}
        return reread_outputs(model(command=["solver"], outputs=declared, about=needed), tmp_path)

    return read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12", 12),
        ("-.5", -0.5),
        ("1.5D+03", 1500.0),
        ("1.5d-3", 0.0015),
        ("0.15-102", 1.5e-103),
        ("\N{MINUS SIGN}2.", -2.0),
        ("NaN", math.nan),
        ("-Infinity", -math.inf),
        ("True", True),
        (".FALSE.", False),
        ("S355", "S355"),
        ('"12"', "12"),
        ("1_000", "1_000"),
        ("100-200", "100-200"),
        ("[1, 2.5, null]", [1, 2.5, None]),
        ("[1.  2.e-01]", [1.0, 0.2]),
        ("[see log]", "[see log]"),
        ("use k = 2", "use k = 2"),
    ],
)
def test_values_in_lines(read, text, value):
    assert repr(read(f"starting\nx = 0\n  x={text}  \nif y == 3\n")) == repr({"x": value})


@pytest.mark.parametrize(
    "text",
    [
        '{"x": 1.5, "mode": "a}"}',
        'log\nstep = 3\n{"level": "info"}\n{\n  "x": 1.5,\n  "mode": "a}"\n}\n{ done\n',
        '{\nsolver PCG;\n{"x": 1.5, "mode": "a}"}\nbye',
    ],
)
def test_the_last_json_object_among_other_lines(read, text):
    assert read(text) == {"x": 1.5, "mode": "a}"}


def test_lines_supply_what_a_json_object_lacks(read):
    assert read('{"x": 1}\nY = 2\nz = 3', x={}, y={}) == {"x": 1, "y": 2}


def test_output_json_wins_and_an_echoed_input_is_no_output(read, write):
    write("stdout.txt", "x = 2\ny = 3")
    assert read('{"x": 1, "a": 5}', "output.json") == {"x": 1}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    data = f"x = 1{end}20 °C{end}SAG 2.5{end}".encode(encoding)
    assert read(data, x={}, sag={"pattern": r" .C\n^SAG (.*)$"}) == {"x": 1, "sag": 2.5}
    if encoding == "cp1252":
        with pytest.raises(InputError, match="It is not in UTF-8"):
            read(data, x={}, sag={"pattern": r"°C\n^SAG (.*)$"})
    else:
        assert read(data, sag={"pattern": r"°C\n^SAG (.*)$"})["sag"] == 2.5


@pytest.mark.parametrize(
    ("take", "value"),
    [("first", 2), ("last", 3), ("min", -7), ("max", 15), ("all", [2, 15, -7, 3])],
)
def test_take(read, take, value):
    sag = {"file": "model.out", "pattern": r"MAX DISP\s+(\S+)", "take": take}
    text = "MAX DISP 2\nMAX DISP 1.5D1\nMAX DISP\n -7\nMAX DISP 3\n"
    assert read(text, "model.out", sag=sag) == {"sag": value}


def test_a_nan_is_never_hidden_by_max(read):
    assert math.isnan(read("1 NaN 2", x={"pattern": r"\S+", "take": "max"})["x"])


def test_matches_are_found_once_across_windows(write, monkeypatch):
    monkeypatch.setattr(outputs, "WINDOW", 160)
    path = write("long", "".join(f"v\n{number}\nvv\n0\n" for number in range(2000)))
    found = outputs._matches(path, outputs.re.compile(r"^v\n(\d+)$", outputs.re.MULTILINE))
    assert [match[1] for match in found] == list(map(str, range(2000)))


def test_declared_types_and_units(read):
    declared = {"m": {"unit": "kg"}, "code": {"type": "text"}, "ok": {"type": "boolean"}}
    assert read("m = 12.5 kg\ncode = 007\nok = T", **declared) == {
        "m": 12.5,
        "code": "007",
        "ok": True,
    }


@pytest.mark.parametrize("text", ["4\n", '{"x": 4, "y": [1]}', "y = 1\nx = 4"])
def test_a_file_without_a_pattern(read, text):
    assert read(text, "x.txt", x={"file": "x.txt"}) == {"x": 4}


@pytest.mark.parametrize(
    ("text", "file", "x", "message"),
    [
        ("y = 1", "stdout.txt", {}, "Missing output: x. The evaluator gave: y."),
        ("x = 1 t", "stdout.txt", {"unit": "kg"}, "'1 t', which is no number in kg"),
        ("x = 1,5", "stdout.txt", {"type": "number"}, "'1,5', which is no number"),
        ("X ******", "stdout.txt", {"pattern": r"X (\S+)"}, "did not fit its printed field"),
        ("X 1 X ?", "stdout.txt", {"pattern": r"X (\S+)", "take": "max"}, "no number"),
        ("", "stdout.txt", {"pattern": "X"}, "nothing in standard output matches 'X'"),
        ("", "stdout.txt", {"file": "x.out"}, "there is no file x.out"),
        ("1\n2", "x.out", {"file": "x.out"}, "Give it a pattern"),
        ('{"x": 1', "output.json", {}, "output.json is not valid JSON"),
        ("[1]", "output.json", {}, "must hold one object"),
        ('{"x": [[1]]}', "output.json", {}, "'x' is not a flat list of numbers"),
        ('{"x": [1]}', "output.json", {"type": "text"}, "'x' is a list, which is no text"),
        ("X 1 X ?", "stdout.txt", {"pattern": r"X (\S+)", "take": "all"}, "no number"),
        ("", "stdout.txt", {"pattern": "X", "take": "all"}, "nothing in standard output"),
    ],
)
def test_unreadable_outputs(read, text, file, x, message):
    with pytest.raises(InputError) as raised:
        read(text, file, x=x)
    assert message in str(raised.value)


@pytest.mark.parametrize("text", ['{"x": [1, 2.5]}', "[\n  1,\n  2.5\n]\n", "x = [1, 2.5]"])
def test_a_json_array_is_a_list(read, text):
    assert read(text, "x.json", x={"file": "x.json", "unit": "mm"}) == {"x": [1, 2.5]}


def test_a_line_may_name_several_values(read):
    text = "peak = 2.5e-01 at= 4.0e-04\nmass = 3 kg, sag = 4; step=7\nnote = 1 or k = 2"
    declared = {"peak": {"type": "number"}, "mass": {"unit": "kg"}, "sag": {}}
    found = read(text, **declared, note={"type": "text"})
    assert found == {"peak": 0.25, "mass": 3, "sag": 4, "note": "1 or k = 2"}


def test_words_after_a_number_get_a_pattern_that_works(read):
    text = "  peak = 2.5e-01 (node 7)"
    with pytest.raises(InputError, match=r"To read just 2\.5e-01") as raised:
        read(text, peak={"type": "number"})
    pattern = str(raised.value).split("pattern = ")[1].split("'")[1]
    assert read(text, peak={"type": "number", "pattern": pattern}) == {"peak": 0.25}


@pytest.mark.parametrize("entry", [{"file": "x.out"}, {"file": "x.out", "pattern": r"= (\d+)\Z"}])
def test_a_file_is_not_read_again_for_each_output(read, monkeypatch, entry):
    opened, open_text = [], outputs.open_text
    monkeypatch.setattr(outputs, "open_text", lambda path: opened.append(path) or open_text(path))
    names = [f"x{number}" for number in range(50)]
    found = read("\n".join(f"{name} = 1" for name in names), "x.out", **dict.fromkeys(names, entry))
    assert found == dict.fromkeys(names, 1)
    assert len(opened) <= 2
