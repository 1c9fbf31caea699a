"""Files that are moved, swapped or damaged, during a run or after a kill."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import odsql
from odsql import InputError
from odsql.store.opening import open_reader


def stored(path="g.duckdb"):
    return len(odsql.Study(path).sql("from evaluations where status = 'ok'"))


@pytest.mark.slow
@pytest.mark.parametrize("put", [shutil.copyfile, shutil.move])
def test_an_earlier_copy_in_the_studys_place_loses_nothing(during, study_of, caplog, put):
    study_of().run(budget=2)
    odsql.Study().export(study="earlier.db")
    study_of().run(budget=4)
    during(6, lambda _: put("earlier.db", "g.duckdb"))
    assert (stored(), len(study_of.calls)) == (9, 9)
    assert "was replaced by another copy" in caplog.text


@pytest.mark.slow
def test_a_copy_that_went_its_own_way_is_united_with_the_run(during, study_of):
    study = study_of()
    study.run(budget=2)
    study.export(study="other.db")
    odsql.Study("other.db", study.problem).import_([{"a": 2, "b": 2, "f": 4, "g": 2}])
    during(4, lambda _: shutil.move("other.db", "g.duckdb"), budget=6)
    assert stored() == 7
    assert study_of().run().evaluated == 2


@pytest.mark.slow
def test_another_study_in_its_place_is_left_alone(during, study_of, caplog, command):
    odsql.Study("other.db", study_of().problem).import_([{"a": 2, "b": 2, "f": 4, "g": 2}])
    during(3, lambda _: shutil.move("other.db", "g.duckdb"), budget=5)
    [rescued] = re.findall(r"as '(.*?)'", caplog.text)
    assert (stored(), stored(rescued)) == (1, 5)
    assert "5 were new" in command("recover", rescued, "--db", "g.duckdb").err
    assert (odsql.Study("g.duckdb").recover(rescued), stored()) == (0, 6)


def test_a_run_follows_its_study_when_that_is_renamed(during, folder, caplog):
    during(5, lambda _: Path("g.duckdb").rename("h.duckdb"))
    assert "renamed to 'h.duckdb'" in caplog.text
    assert (stored("h.duckdb"), list(folder.glob("g.*"))) == (9, [])


def test_a_study_that_is_deleted_under_a_run_is_made_again(during, caplog):
    during(5, lambda _: Path("g.duckdb").unlink())
    assert (stored(), "made again" in caplog.text) == (9, True)


def test_the_journal_of_a_killed_run_follows_a_renamed_study(g_files, spawn, until, command):
    command("run", "--method", "enumerate", "--budget", 1)
    g_files.hold(7)
    with open_reader(Path("g.duckdb").resolve()):
        run = spawn("run", "--method", "enumerate")
        until(lambda: len(g_files.calls) == 7)
        run.kill()
        run.wait()
    Path("g.duckdb").rename("h.duckdb")
    assert "Recovered 5 results from 'g.duckdb.journal'" in command("status").err
    assert (stored("h.duckdb"), Path("g.duckdb.journal").exists()) == (6, False)


@pytest.mark.slow
def test_a_new_study_of_the_old_name_names_the_journal_and_keeps_it(crashed, command, caplog):
    study, _ = crashed()
    Path("g.duckdb").rename("h.duckdb")
    study.update()
    assert "holds 8 results" in caplog.text
    [advice] = re.findall(r"`odsql (recover .*?)`", caplog.text)
    command(*shlex.split(advice), "--db", "g.duckdb")
    assert (stored(), stored("h.duckdb")) == (8, 9)


@pytest.mark.slow
def test_a_copy_in_the_same_folder_does_not_take_the_journal(crashed):
    crashed()
    shutil.copyfile("g.duckdb", "h.duckdb")
    assert (stored("h.duckdb"), stored()) == (1, 9)


@pytest.mark.slow
@pytest.mark.parametrize("damage", [lambda line: line[:30] + bytes(20) + line[50:], "a digit"])
def test_the_intact_lines_of_a_damaged_journal_are_recovered(crashed, caplog, study_of, damage):
    study, journal = crashed()
    lines = journal.read_bytes().split(b"\n")
    lines[4] = damage(lines[4]) if callable(damage) else lines[4].replace(b'f\\": ', b'f\\": 7')
    journal.write_bytes(b"\n".join(lines))
    assert stored() == 8
    assert "1 line could not be read" in caplog.text
    assert (study.run().evaluated, len(study_of.calls)) == (1, 1)
    assert study.sql("from evaluations where f <> a + b").rows == []


@pytest.mark.slow
def test_a_journal_beside_a_copy_that_went_its_own_way_overwrites_nothing(crashed, study_of):
    study = study_of()
    study.run(budget=1)
    study.export(study="other.db")
    odsql.Study("other.db", study.problem).import_([{"a": 2, "b": 2, "f": 4, "g": 2}])
    crashed()
    shutil.move("other.db", "g.duckdb")
    assert study.sql("select count(*) from history where origin = 'import'").rows == [(1,)]
    assert study.run().evaluated == 0


def test_a_journal_of_the_first_release_has_no_seals_and_is_replayed(crashed):
    study, journal = crashed()
    changes = [json.loads(line) for line in journal.read_text().split("\n") if line]
    journal.write_text("".join("\n" + json.dumps([*c[:3], c[3][:-1]]) for c in changes))
    assert study.sql("select checked from runs").rows == [(1,), (9,)]


@pytest.mark.slow
def test_the_results_of_another_model_are_not_recovered_unasked(g_files, command):
    command("run", "--method", "enumerate", "--budget", 2, "--db", "other.db")
    g_files.edit("a + b,", "a - b,", "model.py")
    command("update")
    assert "another model" in command("recover", "other.db", status=2).err
    with pytest.raises(InputError, match="no journal or study"):
        odsql.Study().recover("absent")
    assert odsql.Study().recover("other.db", same_model=True) == 2


def test_a_swap_is_mended_at_once_while_the_run_waits_for_a_result(g_files, spawn, until, command):
    command("run", "--method", "enumerate", "--budget", 1)
    command("export", "--study", "earlier.db")
    command("run", "--method", "enumerate", "--budget", 4)
    g_files.hold(5)
    run = spawn("run", "--method", "enumerate")
    until(lambda: len(g_files.calls) == 5 and not Path("g.duckdb.journal").stat().st_size)
    Path("earlier.db").replace("g.duckdb")
    assert "replaced by another copy" in next(line for line in run.stderr if "running" not in line)
    run.kill()
    run.wait()
    assert stored() == 4


@pytest.mark.slow
def test_a_refused_command_leaves_a_damaged_journal_to_be_recovered(crashed, study_of):
    study_of().update()
    odsql.Study().sql("create table catalogue_tube as select 1", write=True)
    _, journal = crashed()
    lines = journal.read_bytes().split(b"\n")
    journal.write_bytes(b"\n".join([*lines[:4], bytes(20), *lines[5:]]))
    with pytest.raises(InputError, match="you have a table"):
        study_of(variables={"tube": {"catalogue": [{"name": "S"}]}}).update()
    assert stored() == 8


def test_a_journal_alone_says_which_model_its_results_are_of(g_files, command, crashed):
    odsql.Study(problem="odsql.toml").update()
    with open_reader(Path("g.duckdb").resolve()):
        command("evaluate", "a=0", "b=0")
    Path("g.duckdb.journal").rename("left")
    g_files.edit("a + b,", "a - b,", "model.py")
    command("update", "--db", "other.db")
    assert "another model" in command("recover", "left", "--db", "other.db", status=2).err
