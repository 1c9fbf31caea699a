"""The commands, through the entry point."""

import csv
import io
import json
import re
import shutil
from pathlib import Path

import pytest

TABLE = ("results.csv", "--min", "cost", "--max", "strength")


@pytest.fixture
def run(cubic, folder, command):
    """Runs `odsql` beside a copy of the cubic study and a small table."""
    shutil.copy(cubic.path, folder)
    rows = "Name;Cost [EUR];Strength\nA;1,5;2\nB;1,75;2,25\nC;2,5;8\nD;9,5;9\nE;9,75;1\n"
    (folder / "results.csv").write_text(rows, encoding="utf-8")
    return command


def test_front_of_a_table_with_thresholds(run):
    limits = ("--threshold", "cost=0.5", "--threshold", "strength=0.5")
    rows = json.loads(run("front", *TABLE, *limits, "--format", "json").out)
    assert {row["Name"]: row["stands_for"] for row in rows} == {"A": ["B"], "C": [], "D": []}


def test_front_of_the_study_shows_the_ids_that_stands_for_lists(run):
    lines = run("front", "--threshold", "f1=1", "--threshold", "f2=0.5").out.splitlines()
    assert {"design", "stands_for"} <= set(lines[0].split())
    assert len(lines) == 2 + 11


def test_choose_keeps_its_remarks_out_of_the_rows(run):
    printed = run("choose", *TABLE, "--format", "csv")
    assert [row["Name"] for row in csv.DictReader(io.StringIO(printed.out))] == list("CBAD")
    assert len(json.loads(run("choose", *TABLE, "--top", "1", "--format", "json").out)) == 1
    assert "by a margin of 0.3638" in printed.err
    assert "0.140 to 0.873" in printed.err


@pytest.mark.slow
def test_a_pick_takes_several_values_and_can_be_taken_back(run):
    def preferred():
        rows = json.loads(run("front", "--where", "preferred", "--format", "json").out)
        return [(row["x1"], row["x2"]) for row in rows]

    by_score = preferred()
    assert "as it was picked" in run("choose", "--pick", "x1=-1", "x2=2").err
    assert preferred() == [(-1, 2)]
    run("choose", "--unpick")
    assert preferred() == by_score


def test_a_shortlist_is_saved_and_reads_back(run):
    assert not run("front", *TABLE, "--representatives", "2", "-o", "short.xlsx").out
    run("choose", "short.xlsx", *TABLE[1:], "--weight", "strength=1", "-o", "ranked.json")
    ranked = json.loads(Path("ranked.json").read_text(encoding="utf-8"))
    assert [(row["Name"], row["score"]) for row in ranked] == [("D", 0), ("A", 1)]


def test_a_mark_for_no_value_is_an_option(run):
    printed = run("front", *TABLE, "--missing", "9", "--missing", "2", "--format", "json")
    assert [row["Name"] for row in json.loads(printed.out)] == ["B", "C"]


@pytest.mark.slow
def test_summary_why_and_compare(run):
    assert "The front is complete" in run("summary").out
    summary = json.loads(run("summary", "--format", "json").out)
    assert (summary["front_size"], summary["points"][1]["f1"]) == (24, 12)
    assert "dominated by" in run("why", "x1=1", "x2=1").out
    fate = json.loads(run("why", "x1=-1", "x2=2", "--format", "json").out)
    assert fate[0]["fate"] == "on the front"
    assert json.loads(run("compare", "--format", "json").out)[0]["on_front"] == 10


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("front", "results.csv"), "--min"),
        (("front", "--min", "f1"), "--objectives"),
        (("front", "results.csv", "--min", "cost,strength"), "Repeat the option"),
        (("front", *TABLE, "-o", "results.csv"), "would lose its other rows"),
        (("front", "cubic.duckdb"), "--db"),
        (("front", *TABLE, "--stage", "1"), "--stage is for a study"),
        (("choose", *TABLE, "--weight", "cost=1", "strength=2"), "Repeat an option"),
        (("choose", *TABLE, "--scale", "max"), "reverses the preference"),
        (("choose", "--weight", "f1"), "NAME=VALUE"),
        (("why", "x3=1"), "no variable or parameter 'x3'"),
    ],
)
def test_bad_usage_exits_with_2(run, arguments, words):
    assert words in run(*arguments, status=2).err


@pytest.mark.slow
def test_the_papers_tables_are_rebuilt_as_the_manual_shows_them(command):
    printed = command("paper").out
    assert printed in (Path(__file__).parents[2] / "docs" / "paper.md").read_text(encoding="utf-8")
    counts = [tuple(map(int, re.findall(r"  (\d+) \(", line))) for line in printed.splitlines()]
    counts = [each for each in counts if each]
    assert counts[:6] == [
        (26, 17, 10),
        (20, 13, 9),
        (32, 18, 16),
        (30, 19, 14),
        (45, 24, 24),
        (34, 22, 7),
    ]
    assert counts[7:10] == [(15, 5), (12, 5), (19, 5)]
    assert [nondominated for _, nondominated in counts[10:17]] == [9, 9, 5, 5, 2, 2, 9]


def test_the_help_shows_no_type_beside_a_flag(command):
    for arguments, flag in ((["--help"], "--debug"), (["run", "--help"], "--retry-failed")):
        text = command(*arguments).out
        assert flag in text and "bool" not in text.lower()
