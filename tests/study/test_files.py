"""The study as a file: finding it, refusing others, migrating it, and SQL on it."""

import io
import subprocess
import sys

import duckdb
import pytest

import odsql
from odsql import InputError
from odsql.store import file


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("reader", ["front", "status", "summary", "choose"])
def test_a_reader_never_makes_a_study(command, folder, reader):
    assert "no study" in command(reader, status=2).err
    assert "no study" in command(reader, "--db", "absent.duckdb", status=2).err
    assert not contents(folder)


@pytest.mark.parametrize("kind", ["text", "empty", "database", "newer", "other"])
def test_a_file_that_is_not_this_study_is_left_as_it_was(command, study_of, folder, kind):
    path = folder / "g.duckdb"
    if kind in ("text", "empty"):
        path.write_text("a,b\n1,2\n" * (kind == "text"))
    elif kind == "database":
        duckdb.connect(path).execute("create table mine as select 1").close()
    else:
        study_of().run(budget=1)
    if kind == "newer":
        duckdb.connect(path).execute("insert into _odsql.migrations values (99, 'x')").close()
    before = contents(folder)
    message = {"newer": "newer odsql", "other": "study of 'g', not of 'cubic'"}.get(kind, "study")
    assert message in command("run", "cubic", "--db", path, status=2).err
    assert contents(folder) == before


@pytest.mark.slow
def test_several_studies_are_listed_and_one_is_named(command, study_of, monkeypatch):
    duckdb.connect("unrelated.duckdb").close()
    study_of().run()
    assert len(command("front", "--format", "json").rows) == 3
    command("run", "cubic", "--method", "enumerate")
    assert "cubic.duckdb, g.duckdb" in command("front", status=2).err
    monkeypatch.setenv("ODSQL_DB", "cubic.duckdb")
    assert len(command("front", "--format", "json").rows) == 24


def test_readers_need_no_problem_file_and_warn_of_an_edited_one(g_files, command, folder):
    command("run", "--method", "enumerate")
    (folder / "model.py").write_text("raise SystemExit('this must not run')")
    g_files.edit("[objectives]", "# a comment\n[objectives]")
    assert "has changed" not in command("front").err
    g_files.edit('g = "min"', 'g = "max"')
    assert "odsql.toml has changed" in command("sql", "from runs").err
    (folder / "odsql.toml").unlink()
    assert len(command("front", "--format", "json").rows) == 3


def test_the_views_work_in_a_plain_client_under_any_name(study_of):
    study_of().run()
    with duckdb.connect() as plain:
        plain.execute("attach 'g.duckdb' as other (read_only)")
        views = ("variants", "evaluations", "history", "runs", "steps", "front", "stage_results")
        counts = [len(plain.sql(f"from other.{view}").fetchall()) for view in views]
    assert counts == [9, 9, 9, 1, 9, 3, 1]


@pytest.mark.slow
def test_sql_writes_only_the_users_own_tables(study_of, command):
    study = study_of()
    study.run(budget=4)
    assert "--write" in command("sql", "create table mine as from front", status=2).err
    command("sql", "--write", "create table mine as from front; create view seen as from steps")
    for harm in ("delete from _odsql.evaluations", "drop view front", "drop macro table pareto"):
        with pytest.raises(InputError, match="odsql's own"):
            study.sql(harm, write=True)
    study_of(constraints={"light": "f < 9"}).run()
    assert [len(study.sql(f"from {name}")) for name in ("mine", "seen", "front")] == [2, 13, 3]


def test_sql_reads_files_and_standard_input_without_a_study(command, folder, monkeypatch):
    (folder / "r.csv").write_text("id;cost;sag\n007;1,5;2\n008;2,5;3\n")
    monkeypatch.setattr(sys, "stdin", io.StringIO("from pareto('r.csv',\ncost, sag);\n"))
    assert command("sql", "--format", "json").rows == [{"id": "007", "cost": 1.5, "sag": 2}]
    assert "nope" in command("sql", "select nope", status=2).err


def test_an_older_format_is_migrated_on_a_copy(study_of, folder, monkeypatch):
    study = study_of()
    study.run(budget=4)
    known, before = file.migrations(), contents(folder)
    monkeypatch.setattr(
        file, "migrations", lambda: [*known, ("bad", "from _odsql.runs select error('no')")]
    )
    with pytest.raises(odsql.OdsqlError, match="migrate"):
        study.run()
    assert contents(folder).keys() == before.keys()
    monkeypatch.setattr(file, "migrations", lambda: [*known, ("new", "create table added(a int);")])
    assert len(study.sql("from added")) == 0
    assert study.run().evaluated == 5


def test_help_imports_neither_duckdb_nor_numpy():
    arguments = [sys.executable, "-X", "importtime", "-m", "odsql", "--help"]
    done = subprocess.run(arguments, capture_output=True, encoding="utf-8", check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"duckdb", "numpy", "scipy", "altair", "pydantic"}


@pytest.mark.slow
@pytest.mark.parametrize("template", ["formula", "python", "command", "hall"])
def test_each_template_works_at_once_and_overwrites_nothing(command, folder, template):
    command("init", "work", "--template", template)
    reply = command("stage", 1, "work", "--budget", 12, "--format", "json")
    assert len(reply.rows) > 1
    assert "failed" not in reply.err
    assert "overwritten" in command("init", "work", "--template", template, status=2).err


def test_text_that_reads_like_the_head_of_a_view_stays_text(study_of):
    head = "x\ncreate view _odsql_views.v as"
    study = study_of(
        lambda a: {"f": len(a), "g": 0}, variables={"a": {"choices": [head, "y" * 99]}}
    )
    assert study.run().front["a"] == study.sql("from front")["a"] == [head]
