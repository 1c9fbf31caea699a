"""Commands that write while a run is under way."""

import os
import threading
from pathlib import Path

import pytest

import odsql
from odsql import InputError

ENUMERATE = ("run", "--method", "enumerate")


def result(a, b):
    return {"a": a, "b": b, "f": a + b, "g": 2 - a + b}


def pairs(rows):
    return [(row["a"], row["b"]) for row in rows]


def test_what_a_colleague_stores_outlives_a_kill_and_is_not_paid_for(
    g_files, spawn, command, until
):
    g_files.hold(3)
    run = spawn(*ENUMERATE)
    until(lambda: len(g_files.calls) == 3)
    Path("lab.csv").write_text("a,b,f,g\n2,2,4,2\n")
    command("import", "lab.csv")
    [asked] = command("ask", "--method", "enumerate", "--format", "json").rows
    assert (asked["a"], asked["b"]) == (1, 0), "neither a stored variant nor the one in flight"
    odsql.Study().tell([asked | result(1, 0)])
    if os.name != "nt":  # There it exists only while it is held, and cannot be deleted.
        Path("g.duckdb.lock").unlink()
    command("evaluate", "a=2", "b=0")
    command("choose", "--pick", "a=2", "--pick", "b=0")
    assert "in use by a run" in command(*ENUMERATE, status=1).err
    g_files.hold(5)
    g_files.release(3)
    until(lambda: len(g_files.calls) == 5)
    run.kill()
    run.wait()
    assert odsql.Study().sql("select a, odsql_picked from stage_results").rows == [(2, True)]
    command(*ENUMERATE)
    assert sorted(g_files.calls) == [(0, 0), (0, 1), (0, 2), (1, 1), (1, 1), (1, 2), (2, 0), (2, 1)]
    assert odsql.Study().sql("from evaluations")["status"] == ["ok"] * 9


@pytest.mark.parametrize("method", ["enumerate", "expand", "guided"])
def test_a_search_takes_in_what_is_imported_meanwhile(during, study_of, method):
    def act(study):
        left = [(a, b) for a in range(3) for b in range(3) if (a, b) not in pairs(study_of.calls)]
        assert study.import_([result(*each) for each in left]).stored == 7

    _, ended = during(2, act, method=method)
    assert (len(study_of.calls), ended.front["a"]) == (2, [0, 1, 2])


@pytest.mark.parametrize("method", ["enumerate", "guided"])
def test_what_is_forgotten_meanwhile_is_evaluated_again(during, study_of, method):
    def act(study):
        assert study.forget("evaluation_id = 1") == 1

    study, ended = during(3, act, method=method)
    assert pairs(study_of.calls).count(pairs(study_of.calls)[0]) == 2
    assert (len(study.sql("from evaluations")), ended.front["a"]) == (9, [0, 1, 2])


@pytest.mark.slow
def test_a_run_that_waited_for_a_pending_result_ends_with_it(during, study_of):
    [asked] = study_of().ask()
    _, ended = during(4, lambda study: study.tell([asked | result(0, 0)]))
    assert (ended.stop_reason, ended.checked, len(study_of.calls)) == ("complete", 9, 8)


def test_asking_leaves_the_running_search_the_latest_of_its_stage(during):
    def act(study):
        study.tell([row | result(row["a"], row["b"]) for row in study.ask(2)])

    study, ended = during(2, act)
    assert (ended.stop_reason, ended.evaluated) == ("complete", 7)
    assert study.sql("select stop_reason from stage_results").rows == [("complete",)]


def test_a_result_told_while_its_variant_is_in_flight_stands(during):
    study, _ = during(2, lambda study: study.import_([result(0, 1) | {"f": 1.5}]))
    rows = study.sql("select f, origin, retracted from history where a = 0 and b = 1 order by f")
    assert rows.rows == [(1, "run", True), (1.5, "import", False)]


def test_evaluate_waits_for_the_variant_that_the_run_has_in_flight(during, study_of, until):
    rows, threads = [], []

    def act(study):
        threads.append(
            threading.Thread(target=lambda: rows.extend(study.evaluate({"a": 0, "b": 1})))
        )
        threads[0].start()
        until(lambda: any(Path("g.duckdb.guests").glob("*.json")))

    during(2, act)
    threads[0].join()
    assert (len(study_of.calls), rows[0]["f"]) == (9, 1)


def test_a_run_waits_for_the_variant_that_evaluate_has_in_flight(study_of, until):
    threads, ended = [], []

    def model(a, b):
        if not threads:
            threads.append(threading.Thread(target=lambda: ended.append(study.run())))
            threads[0].start()
            until(lambda: len(study_of.calls) == 9)
        return {"f": a + b, "g": 2 - a + b}

    study = study_of(model)
    study.evaluate({"a": 1, "b": 1})
    threads[0].join()
    assert (ended[0].stop_reason, ended[0].reused, len(study_of.calls)) == ("complete", 1, 9)


def test_another_problem_is_not_applied_under_a_run(during, study_of):
    def act(_):
        edited = study_of(study_of.function, parameters={"web": 8})
        with pytest.raises(InputError, match="differs from the one that a run"):
            edited.import_([result(2, 2)])

    _, ended = during(2, act)
    assert ended.evaluated == 9


@pytest.mark.skipif(os.name == "nt", reason="Windows lets no open file be deleted")
def test_nothing_is_lost_when_every_lock_and_the_journal_are_deleted(during, study_of, folder):
    def act(study):
        for name in ("lock", "owner", "owner.lock", "journal"):
            Path(f"g.duckdb.{name}").unlink(missing_ok=True)
        study.import_([result(2, 2)])

    study, _ = during(4, act)
    assert (len(study.sql("from evaluations")), len(study_of.calls)) == (9, 8)
    assert sorted(path.name for path in folder.iterdir()) == ["g.duckdb", "g.duckdb.lock"]
