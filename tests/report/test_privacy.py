"""What must not reach a client: folders, tracebacks and source."""

import base64
import gzip
import os
import re
import subprocess
import sys
import traceback

import pytest

import odsql
from odsql.reports.privacy import failure_message, public


def everything_in(path):
    """A page's own text, with its packed data and its pictures unpacked."""
    page = path.read_text("utf-8")
    data = gzip.decompress(base64.b64decode(re.search('id="data"[^>]*>([^<]*)', page)[1]))
    pictures = map(base64.b64decode, re.findall('<img src="data:[^,]*,([^"]*)', page))
    return page.partition('<script id="data"')[0] + b"".join([data, *pictures]).decode()


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("No such file: '/home/jo/Other Client/mesh 5.dat'", "No such file: 'mesh 5.dat'"),
        ("cannot read /home/jo/Other Client/mesh.dat.", "cannot read mesh.dat."),
        (
            "/home/o'neil/a.dat and /srv/b/c.dat are 3 N/mm2",
            "a.dat and c.dat are 3 N/mm2",
        ),
        (r"at C:\Program Files (x86)\Acme Ltd.\run.exe: denied", "at run.exe: denied"),
        (r"open('D:\\jobs\\Client, v1.2 new\\a.inp')", "open('a.inp')"),
        (r"at D:\jobs\Tower v1.2 new\a.inp", "at a.inp"),
        (r"lost \\server\share\Client\a.inp (twice)", "lost a.inp (twice)"),
        (r"\\?\C:\jobs\a.inp", "a.inp"),
        ("c:/jobs/x/a.inp, file:///home/jo/b.inp, ~/jobs/c.inp", "a.inp, b.inp, c.inp"),
        ("gcc -I/opt/client/inc.h --out=/tmp/client/a.o", "gcc -I inc.h --out=a.o"),
        ('<a b="http://c.org/d">/home/jo/e.dat</a>', '<a b="http://c.org/d">e.dat</a>'),
        ("at /srv/Tower v1.2 new/run=3/12:30/a.inp:7: bad", "at a.inp:7: bad"),
        ("mkdir \u2018/home/jo/A.b c/out\u2019: no", "mkdir \u2018out\u2019: no"),
        ("open </home/jo/a.inp>, ***/home/jo/b.inp", "open <a.inp>, ***b.inp"),
        ("error!/home/jo/a.inp or \x1b[1m/home/jo/b.inp\x1b[0m", "error!a.inp or b.inp"),
        ("nothing in /home/jo/Client/", "nothing in a folder"),
        ("-I/acme/alice/inc: ['-L/acme/alice/lib']", "-I inc: ['-L lib']"),
        ("-isystem/home/alice/inc: in/Users/Al B/a.inp", "-isystem inc: in a.inp"),
        ("[solver]/home/alice/x.inp, (2)/acme/alice/y.json", "[solver]x.inp, (2)y.json"),
        ("a+/scratch/alice: {b}~/jobs/c.inp", "a+alice: {b}c.inp"),
        ("it failed./home/alice/x.inp", "it failed.x.inp"),
        (r"[1]d:\jobs\a.inp, openC:\Users\al\b.inp", "[1]a.inp, open b.inp"),
        (r"[1]\\server\alice\a.inp", "[1]a.inp"),
    ],
)
def test_paths_are_cut_to_file_names(text, kept):
    assert public(text) == kept


@pytest.mark.parametrize(
    "text",
    [
        *("€/m²/yr", "/min", "Cost in EUR /kW/year", "stress (N /mm2/m)", "a / b / c"),
        *("(a + b)/c/d", "1/2/2030", "https://example.org/a/b", "</b>"),
        *("use[A]/limit/2", "+/-5 mm/m", "kN/m/s", "kWh/home/day", "(a+b)/var/n"),
        *("(a+b)/span/tube.area", "(a+b)/2/3/1.5", "runs/12/a/b.inp", "../data/a.csv"),
        *("kN-m/rad/s", "and/or/both", r"ERROR:\nno\nmesh"),
    ],
)
def test_other_slashes_stay(text):
    assert public(text) == text


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (
            "ccx exited.\n  x = secret()\n*ERROR in /a/b/m.inp\n#0 0x7f in main",
            "ccx exited. *ERROR in m.inp",
        ),
        (
            "sh exited.\nrun: line 3: syntax error\nrun: line 3: `secret ('",
            "sh exited. run: line 3: syntax error",
        ),
        (
            'Traceback (most recent call last):\n  File "/a/m.py", line 1\n    secret\nKeyError: 1',
            "KeyError: 1",
        ),
        (
            "Oops: bad\nTraceback (most recent call last):\n    secret\nm.Oops: bad\nsecret",
            "Oops: bad",
        ),
    ],
)
def test_a_failure_keeps_its_message_alone(error, message):
    assert failure_message(error) == message


@pytest.mark.parametrize("limit", ["f >= 0", "f < 0"])
def test_no_field_of_a_study_leaks(study_of, folder, limit):
    mesh = str(folder / "Other Client" / "mesh.dat")

    def model(a, b, mesh):
        if (a, b) == (2, 2):
            open(mesh)  # noqa: PTH123, SIM115 (a secret line)
        if (a, b) == (2, 1):
            raise RuntimeError(f"nothing in {folder}")
        try:
            raise KeyError("gentle")  # a secret line
        except KeyError:
            return {"f": a + b, "g": 2 - a + b, "log": traceback.format_exc(), "saved": mesh}

    def details(a, b, mesh):
        picture = f'<svg xmlns="http://www.w3.org/2000/svg"><desc>{mesh}</desc></svg>'
        return {"files": [{"path": mesh}], "plan.svg": picture}

    study = study_of(
        model,
        evaluator={"details": details},
        description=f"Made from {mesh}",
        parameters={"mesh": mesh},
        constraints={"limit": limit, "ratio": "a /2/3 <= 1"},
    )
    study.run()
    if limit == "f >= 0":
        study.details()
    page = everything_in(study.report("g.html"))
    assert not re.findall(f"{folder.name}|Other Client|secret|Traceback|test_privacy", page)
    for words in ("No such file", "mesh.dat", "nothing in a folder", "gentle", "a /2/3"):
        assert words in page


def test_known_folders_are_cut_whatever_their_names(study_of, folder):
    job = folder / "Secret Client.v2 (x)"
    job.mkdir()

    def model(a, b):
        if a == 2:
            raise RuntimeError(f"no{job}/in/mesh.inp, and nothing in {job} either")
        return {"f": a + b, "g": 2 - a + b}

    study = odsql.Study(job / "g.duckdb", study_of(model).problem)
    study.run()
    page = everything_in(study.report("g.html"))
    assert "Secret" not in page
    assert "no mesh.inp, and nothing in a folder either" in page


def test_a_table_is_named_without_its_folder(folder):
    (folder / "t.csv").write_text("name,a\nx,1\n")
    page = everything_in(odsql.report(folder / "t.csv", "t.html", minimise="a"))
    assert folder.name not in page
    assert "t.csv" in page


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the limit is one of Linux")
def test_under_a_limit_on_address_space(folder):
    def limited(command):
        line = f"ulimit -c 0; ulimit -v 6000000; {sys.executable} -m odsql {command} t.csv --min a"
        environment = os.environ | {"XDG_CACHE_HOME": str(folder)}
        return subprocess.run(["sh", "-c", line], env=environment, capture_output=True, text=True)

    (folder / "t.csv").write_text("name,a\nx,1\n")
    report, plot = limited("report"), limited("plot")
    assert (report.returncode, plot.returncode) == (0, 1)
    assert "ulimit -v" in report.stderr
    assert "ulimit -v" in plot.stderr
    assert "This page has no charts" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("root", ["h", "d", "m"])
def test_a_path_is_cut_though_its_first_folder_is_named_like_a_unit(root):
    assert public(f"Cannot open /{root}/alice/project/mesh") == "Cannot open mesh"
