"""`evaluate TABLE`: confirming a shortlist on another stage's model."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import odsql

PROBLEM = """
name = "plate"
variables = { t = [1, 2, 3, 4], rib = { choices = ["A", "B"], count = 2 } }
parameters = { mesh = 1 }
evaluator = { python = "model.py:analyse" }
objectives = { t = "min", sag = "min" }
constraints = { thick = "t >= mesh / 5" }
stages = [{ method = "enumerate" }, { parameters = { mesh = 10 } }]
"""
MODEL = """
def analyse(t, rib, mesh):
    if t == 4 and mesh == 10:
        raise ValueError("it did not converge")
    return {"sag": (10 + 1 / mesh + (rib != ["A", "B"])) / t}
"""


@pytest.fixture
def plate(folder):
    (folder / "odsql.toml").write_text(PROBLEM)
    (folder / "model.py").write_text(MODEL)
    return odsql.Study("plate.duckdb", "odsql.toml")


@pytest.mark.slow
def test_a_front_is_confirmed_under_the_next_stage_s_parameters(plate, command, monkeypatch):
    command("stage", 1)
    shortlist = command("front", "--format", "csv").out
    for paid in (3, 0):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(shortlist.encode())))
        reply = command("evaluate", "-", "--stage", 2, "--format", "json")
        assert [(row["t"], row["mesh"], row["sag"]) for row in reply.rows] == [
            (2, 10, 10.1 / 2),
            (3, 10, 10.1 / 3),
            (4, 10, None),
        ]
        assert f"{paid} evaluated, {3 - paid} reused" in reply.err
        assert "line 2: This variant is rejected by thick" in reply.err
        assert "did not converge" in reply.err
    assert list(plate.stage(2, more=0).front["t"]) == [2, 3]


def test_rows_run_at_once_keep_their_order_and_are_paid_for_once(folder):
    calls, together = [], threading.Barrier(2, timeout=30)

    def analyse(x, load):
        calls.append(x)
        together.wait()
        return {"f": x * load}

    problem = odsql.Problem(
        name="p",
        variables={"x": range(5)},
        parameters={"load": 1},
        objectives={"f": "min"},
        evaluator=analyse,
    )
    study = odsql.Study("p.duckdb", problem)
    with ThreadPoolExecutor(2) as executor:
        table = pd.DataFrame({"X": [3, 1, 3], "note": list("abc")})
        rows = study.evaluate(table, set={"load": 2}, workers=2, executor=executor)
    assert (list(rows["f"]), sorted(calls)) == ([6, 2, 6], [1, 3])
    assert list(study.evaluate([{"x": 1}, {"x": 3}], set={"load": 2})["f"]) == [2, 6]
    stored = study.sql("from evaluations")
    assert study.evaluate(stored).rows == stored.rows
    assert study.evaluate(pd.Series({"x": 1, "load": 2}))[0]["f"] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,rib\n1,A\n7,A\n", "line 3"),
        ("t,rib\n2,A\n3,\n", "line 3: There is no value for rib"),
        ("a,b\n1,2\n", "no column named after a variable"),
        ("t,rib\n1,A\n", "rejected by thick"),
    ],
)
def test_a_faulty_table_is_refused_at_no_cost(plate, command, folder, text, message):
    (folder / "rows.csv").write_text(text)
    assert message in command("evaluate", "rows.csv", "--stage", 2, status=2).err
    assert not plate.path.exists() or not plate.sql("from evaluations")
