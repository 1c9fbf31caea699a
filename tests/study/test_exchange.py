"""Results from elsewhere: ask and tell, import, forget, reread and copies."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import odsql
from odsql import InputError

MANUAL = {"manual": True}


def answers(asked):
    return [{**row, "f": row["a"] + row["b"], "g": 2 - row["a"] + row["b"]} for row in asked]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["walk", "expand", "enumerate", "guided"])
def test_ask_and_tell_find_the_front_and_ask_for_nothing_twice(study_of, method):
    study, seen = study_of(evaluator=MANUAL, search={"method": method}), []
    assert study.run().stop_reason == "waiting"
    while asked := study.ask(4):
        assert len(asked) <= 4
        seen += [(row["a"], row["b"]) for row in asked]
        study.tell(answers(asked))
    assert len(seen) == len(set(seen))
    result = study.run()
    assert (result.front["a"], result.front["b"]) == ([0, 1, 2], [0, 0, 0])
    assert result.stop_reason != "waiting"


@pytest.mark.slow
def test_ask_and_tell_by_files_in_separate_commands(g_files, command, folder):
    g_files.edit('python = "model.py:analyse"', 'manual = true\ntemplates = ["job.txt"]')
    (folder / "job.txt").write_text("a is {{a}}")
    first = command("ask", "-n", 2, "--method", "enumerate", "--format", "json").rows
    second = command("ask", "--method", "enumerate", "--folders", "jobs", "--format", "json").rows
    assert [(row["a"], row["b"]) for row in first + second] == [(0, 0), (0, 1), (0, 2)]
    assert (folder / "jobs/3/job.txt").read_text() == "a is 0"
    assert command("ask", "--pending", "--format", "json").rows == first + second
    (folder / "lab.csv").write_text(
        "Evaluation_ID;f;g;status;error\n1;0,5;2,5;;\n2;;;failed;specimen broke\n3;;;;\n"
    )
    assert "no result" in command("tell", "lab.csv").err
    stored = odsql.Study().sql("select status, f, error from evaluations order by evaluation_id")
    assert stored.rows == [
        ("ok", 0.5, None),
        ("failed", None, "specimen broke"),
        ("pending", None, None),
    ]
    command("forget", "--where", "status = 'pending'")
    assert command("ask", "--pending", "--format", "json").rows == []


@pytest.mark.slow
def test_a_run_does_not_pay_for_what_is_pending(study_of):
    study = study_of()
    asked = study.ask(2)
    assert (study.run().stop_reason, len(study_of.calls)) == ("waiting", 7)
    study.tell([{key: row[key] for key in "abfg"} for row in answers(asked)])
    assert (study.run().stop_reason, len(study_of.calls)) == ("complete", 7)


@pytest.mark.slow
def test_ask_goes_on_to_the_next_stage(study_of):
    stages = [{"vary": ["a"], "start": {"b": 1}}, {"vary": ["b"]}]
    study = study_of(evaluator=MANUAL, stages=stages, preference={"weights": {"g": 1}})
    study.tell(answers(study.ask(9)))
    assert [(row["a"], row["b"]) for row in study.ask(9)] == [(2, 0), (2, 2)]


def test_an_id_with_other_values_is_refused(study_of):
    study = study_of(evaluator=MANUAL)
    rows = answers(study.ask(2))
    with pytest.raises(InputError, match="does not have b"):
        study.tell([rows[0], {**rows[1], "b": 2}])
    with pytest.raises(InputError, match="no evaluation 99"):
        study.tell([{**rows[0], "evaluation_id": 99}])
    assert study.sql("from evaluations")["status"] == ["pending"] * 2


@pytest.mark.slow
def test_importing_twice_stores_once_and_reports_a_stray_row(g_files, command, folder):
    (folder / "old.csv").write_text("a,b,f,g\n0,0,0,2\n1,0,1,1\n7,0,7,-5\n2,0,2,0\n0,1,1,3\n")
    for _ in range(2):
        assert "old.csv, line 4: 7 is no value of 'a'" in command("import", "old.csv").err
    assert len(command("front", "--format", "json").rows) == 3
    assert odsql.Study().sql("from history")["origin"] == ["import"] * 4
    command("run", "--method", "enumerate")
    assert len(g_files.calls) == 5


@pytest.mark.parametrize("values", [[0.1, 0.3], {"from": 0.1, "to": 0.3, "step": 0.2}])
def test_an_imported_value_matches_despite_rounding(study_of, values):
    study = study_of(variables={"a": values, "b": [0]})
    study.import_([{"a": 0.30000000000000004, "b": 0, "f": 1, "g": 1}])
    study.run()
    assert study_of.calls == [{"a": 0.1, "b": 0}]


def test_a_conflict_needs_replace_and_stores_nothing_until_then(study_of):
    study = study_of()
    study.run(budget=1)
    rows = [{"a": 2, "b": 2, "f": 4, "g": 2}, {"a": 0, "b": 0, "f": 0, "g": 9}]
    with pytest.raises(InputError, match=r"g is 9 against 2.*--replace"):
        study.import_(rows)
    assert len(study.sql("from history")) == 1
    told = study.import_(rows, replace=True)
    assert (told.stored, told.replaced) == (1, 1)
    assert study.sql("select g, retracted from history where a = 0 order by g").rows == [
        (2, True),
        (9, False),
    ]


def test_a_table_that_contradicts_itself_or_lacks_an_output_is_refused(study_of, folder):
    row = {"a": 0, "b": 0, "f": 0, "g": 2}
    faulty = {
        "one variant": [row, {**row, "g": 3}],
        "no column 'g'": [{"a": 0, "b": 0, "f": 0}],
        "Rename 'gg', or add an empty column": [{"a": 0, "b": 0, "f": 0, "gg": 1}],
        "is not a number": [{**row, "f": "heavy"}],
        "no value for b": [{"a": 0, "f": 0, "g": 2}],
    }
    for fault, rows in faulty.items():
        with pytest.raises(InputError, match=fault):
            study_of().import_(rows, replace=True)
    assert not list(folder.iterdir())


def test_stage_or_set_supplies_missing_inputs(study_of):
    stages = [{"vary": ["a"], "start": {"b": 1}}, {"parameters": {"mesh": 2}}]
    study = study_of(stages=stages, parameters={"mesh": 1})
    rows = [{"a": 0, "f": 1, "g": 3}]
    with pytest.raises(InputError, match="stages differ in mesh"):
        study.import_(rows, set={"b": 0})
    study.import_(rows, stage=1)
    study.import_(rows, set={"b": "2", "mesh": "2"})
    assert study.sql("select b, mesh from evaluations order by b").rows == [(1, 1), (2, 2)]


@pytest.mark.slow
def test_exported_evaluations_import_into_a_new_study(study_of, folder):
    study = study_of(objectives={"f": "min", "h": {"minimise": "g + 1"}})
    front = study.run().front
    study.export("evaluations", "all.csv")
    fresh = odsql.Study("fresh.duckdb", study.problem)
    assert fresh.import_("all.csv").stored == 9
    result = fresh.run()
    assert (result.evaluated, result.front) == (0, front)


@pytest.mark.slow
def test_what_is_forgotten_stays_in_history_and_is_evaluated_again(study_of):
    study = study_of()
    study.run()
    with pytest.raises(InputError, match="nope"):
        study.forget("nope > 1")
    assert study.forget("a = 1") == 3
    assert study.front()["a"] == [0, 2]
    assert study.run().evaluated == 3
    assert len(study.sql("from history")) == 12


def test_reread_takes_a_new_output_from_the_kept_folders(g_files, command, folder):
    (folder / "sim.py").write_text("print('f = 1\\ng = 2'); open('log', 'w').write('T: 1.5D+03')")
    program = json.dumps([sys.executable, "{{here}}/sim.py"])
    g_files.edit(
        'python = "model.py:analyse"', f"command = {program}\n[outputs]\nf = {{}}\ng = {{}}"
    )
    command("run", "--method", "enumerate", "--budget", 2)
    g_files.edit("[outputs]", "[outputs]\nheat = { file = 'log', pattern = 'T: (\\S+)' }")
    assert "2 evaluations" in command("reread").err
    assert odsql.Study().sql("from evaluations")["heat"] == [1500, 1500]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("printed", "reading"), [("12.5 kg", 'unit = "kg"'), ("12.5 # net", r"pattern = 'f = (\S+)'")]
)
def test_a_number_in_text_costs_one_evaluation(g_files, command, folder, printed, reading):
    (folder / "sim.py").write_text(f"print('f = {printed}\\ng = 2\\nsolver = 2.1 beta')")
    program = json.dumps([sys.executable, "{{here}}/sim.py"])
    g_files.edit('python = "model.py:analyse"', f"command = {program}")
    assert f"'f' is '{printed}', not a number" in command("run", status=2).err
    g_files.edit("[objectives]", f"[outputs]\nf = {{ {reading} }}\ng = {{}}\n[objectives]")
    command("reread")
    assert odsql.Study().sql("select f from evaluations").rows == [(12.5,)]
    assert odsql.Study().run(budget=2).evaluated == 1


@pytest.mark.parametrize("text", ["diverged", "12.5"])
def test_other_text_in_a_first_result_stops_nothing(study_of, text):
    assert study_of(lambda a, b: {"f": text, "g": b}).run(budget=3).evaluated == 3


@pytest.mark.slow
def test_the_folders_of_evaluations_follow_a_copied_project(g_files, command, folder):
    (folder / "sim.py").write_text("print('f = 1\\ng = 2')")
    program = json.dumps([sys.executable, "{{here}}/sim.py"])
    g_files.edit('python = "model.py:analyse"', f"command = {program}")
    command("run", "--method", "enumerate", "--budget", 1)
    command("ask", "-n", 2, "--method", "enumerate", "--folders", "jobs")
    query = "select folder from evaluations order by evaluation_id"
    ran = Path(odsql.Study().sql(query)["folder"][0]).relative_to(folder)

    there = shutil.copytree(folder, folder.with_name(f"{folder.name} copy"))
    shutil.rmtree(there / "jobs/3")
    (there / "jobs/2/output.json").write_text('{"f": 5, "g": 6}')
    copy = odsql.Study(there / "g.duckdb")
    assert copy.reread() == 1
    assert copy.sql("select f from evaluations where evaluation_id = 2").rows == [(5,)]
    expected = [there / ran, there / "jobs/2", folder / "jobs/3"]
    assert list(map(Path, copy.sql(query)["folder"])) == expected


@pytest.mark.slow
def test_a_copy_has_the_users_tables_and_overwrites_only_an_earlier_copy(study_of, folder):
    study = study_of()
    study.run(budget=4)
    study.sql("create table mine as from front", write=True)
    study.export(study="copy.duckdb")
    study.run()
    study.export(study="copy.duckdb")
    copy = odsql.Study("copy.duckdb")
    assert (len(copy.sql("from evaluations")), len(copy.sql("from mine"))) == (9, 2)
    (folder / "notes.txt").write_text("mine")
    for target in ("notes.txt", "g.duckdb"):
        with pytest.raises(InputError, match="exists"):
            study.export(study=target)


def test_numbers_are_read_however_a_spreadsheet_wrote_them(study_of, folder):
    (folder / "r.csv").write_text('a,b,f,g,id\n0,0,"1,200.5",3 kg,007\n"1",0,7.5,2 kg,008\n')
    study = study_of()
    study.import_("r.csv")
    rows = study.sql("select a, f, g, id from evaluations order by a").rows
    assert rows == [(0, 1200.5, 3, "007"), (1, 7.5, 2, "008")]


@pytest.mark.parametrize("values", [["m", "M"], [20240101001, 20240101002]])
def test_a_result_is_never_stored_under_a_value_that_is_merely_alike(study_of, values):
    study = study_of(evaluator={"manual": True}, variables={"u": values})
    assert study.ask()["u"] == values[:1]
    study.tell([{"u": values[1], "f": 5, "g": 5}])
    rows = study.sql("select u, status from evaluations order by evaluation_id").rows
    assert rows == [(values[0], "pending"), (values[1], "ok")]


def test_told_values_are_held_to_their_declarations(study_of, folder):
    study = study_of(outputs={"f": {"unit": "kg/m²"}, "g": {"type": "integer"}})
    for text, fault in (
        ("a,b,f [t],g\n0,0,7,1", "f in t, but the problem has it in kg/m²"),
        ("a,b,f,g\n0,0,7 t,1", "f in t"),
        ("a,b,f,g\n0,0,7,2.6", "line 2: Output 'g' is 2.6, which is no integer"),
    ):
        (folder / "r.csv").write_text(text)
        with pytest.raises(InputError, match=fault):
            study.import_("r.csv")
    (folder / "r.csv").write_text("a,b,f [kg/m2],g\n0,0,7,2")
    assert study.import_("r.csv").stored == 1


def test_a_note_is_no_result_and_a_failure_can_be_asked_for_again(study_of):
    study = study_of(evaluator={"manual": True})
    first, second = study.ask(2)
    blank = {"f": None, "g": None, "operator": "lab 2"}
    study.tell([first | blank | {"error": "cracked"}, second | blank | {"error": None}])
    assert list(study.ask(pending=True)) == [second]
    (again,) = study.ask(retry_failed=True)
    assert (again["a"], again["b"]) == (first["a"], first["b"])
    assert study.sql("select distinct status from evaluations").rows == [("pending",)]


def test_an_imported_parameter_is_matched_as_a_variable_is(study_of):
    study = study_of(parameters={"mesh": 0.3})
    study.import_([{"a": 0, "b": 0, "mesh": 0.1 + 0.2, "f": 0, "g": 2}])
    assert study.run().reused == 1


def test_a_folder_with_other_files_is_not_handed_out(study_of, folder):
    (folder / "jobs/1").mkdir(parents=True)
    (folder / "jobs/1/output.json").write_text('{"f": 9, "g": 9}')
    study = study_of(evaluator={"manual": True})
    with pytest.raises(InputError, match="has files already"):
        study.ask(folders="jobs")
    for _ in range(2):
        assert len(study.ask(pending=True, folders="fresh")) == 1


@pytest.mark.parametrize(
    ("unit", "header", "is_same"),
    [("MW", "mW", False), ("Mm", "mm", False), ("mm", "MM", True), ("MPa", "MPA", True)],
)
def test_the_case_of_a_unit_counts_where_it_gives_the_size(study_of, unit, header, is_same):
    study = study_of(evaluator={"manual": True}, outputs={"f": {"unit": unit}, "g": {}})
    rows = [{"a": 0, "b": 0, f"f [{header}]": 1.0, "g": 2.0}]
    if is_same:
        assert study.import_(rows).stored == 1
    else:
        with pytest.raises(odsql.InputError, match=header):
            study.import_(rows)
