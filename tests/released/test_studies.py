"""A study of each released format opens whole, and goes on.

`format_1/` holds a study with two stages, a failure, an import, a forgotten result, an older model
version, a pick, details, a user's table and a pending ask, and in `journalled/` one that has
eight results in its journal alone. `format_2/` holds one with arrays, an inactive variable,
scenarios, a baseline and a journal. `format_3/` holds one with a table of members, curves, draws, a
pick with a note, and a journal. `views.json` is what the views showed when the study was made.
None of these may ever be made again.
"""

import gzip
import json
import shutil
from pathlib import Path

import duckdb
import pytest

import odsql
from odsql.store.file import migrations

FORMATS = sorted(Path(__file__).parent.glob("format_*"))


def thaw(source, folder):
    shutil.copytree(source, folder, dirs_exist_ok=True)
    for packed in folder.glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    return odsql.Study(next(folder.glob("*.duckdb")))


@pytest.fixture(params=FORMATS, ids=lambda path: path.name)
def frozen(request, folder):
    return thaw(request.param, folder)


def assert_unchanged(rows_of):
    for view, rows in json.loads(Path("views.json").read_text("utf-8")).items():
        columns = ", ".join(f'"{name}"' for name in rows[0])
        found = rows_of(f"select {columns} from {view} order by all")
        found = json.loads(json.dumps(found, default=str))
        assert found == [list(map(pytest.approx, row.values())) for row in rows], view


def test_every_format_has_a_frozen_study():
    assert len(FORMATS) == len(migrations())


@pytest.mark.slow
def test_every_view_shows_what_it_did(frozen):
    assert_unchanged(lambda query: frozen.sql(query).rows)


def test_a_plain_client_sees_the_same_once_this_release_has_written_it(frozen):
    frozen.update()
    with duckdb.connect(frozen.path, read_only=True) as client:
        assert_unchanged(lambda query: client.execute(query).fetchall())


@pytest.mark.slow
def test_the_journal_of_format_1_is_migrated_with_its_study(folder):
    study = thaw(FORMATS[0] / "journalled", folder)
    assert study.status().rows[1][:7] == (2, 1, "enumerate", "S1", 12, 8, 4)
    assert study.sql("select stale from stage_results").rows == [(False,)]
    assert study.run(method="enumerate", budget=14).evaluated == 2
    assert not list(folder.glob("*journal*[!z]"))


@pytest.mark.slow
def test_format_2_resumes_and_pays_for_nothing_twice(folder):
    study = thaw(FORMATS[1], folder)
    stored = len(study.sql("from evaluations"))
    result = study.run()
    assert (result.stop_reason, result.reused) == ("complete", stored)
    assert len(study.sql("from evaluations")) == stored + result.evaluated == 24


@pytest.mark.slow
def test_format_1_resumes_and_pays_for_nothing_twice(folder):
    frozen = thaw(FORMATS[0], folder)
    inputs = "select depth, tube, steel, span from evaluations"
    stored = set(frozen.sql(inputs).rows)
    assert list(frozen.details(stage=2)["parts"]) == [{"part": "chord", "length": 7}]
    (asked,) = frozen.ask(pending=True)
    assert frozen.tell([{**asked, "mass": 43.2, "sag": 37.5}]).stored == 1

    result = frozen.run(method="enumerate")

    calls = [line.split() for line in Path("calls.log").read_text().splitlines()]
    calls = [(float(depth), tube, steel, int(span)) for depth, tube, steel, span in calls]
    assert sorted(calls) == sorted(set(frozen.sql(inputs).rows) - stored)
    assert (result.earlier[0].reused, result.earlier[0].evaluated) == (12, 2)
    assert (result.stop_reason, result.preferred["depth"]) == ("complete", 0.3)
    assert frozen.sql("select odsql_picked from stage_results")["odsql_picked"] == [True, False]


@pytest.mark.slow
def test_a_users_own_designs_and_picks_stay(frozen):
    with duckdb.connect(frozen.path) as client:
        client.execute("drop view if exists designs; drop view if exists picks")
        client.execute("create table Designs as select 7; create view picks as select 8")
    for _ in range(2):
        assert frozen.sql("from designs, picks").rows == [(7, 8)]
        front = frozen.sql("from odsql_designs where odsql_fate = 'front'")
        assert sorted(front["variant_id"]) == sorted(frozen.sql("from front")["variant_id"])
        frozen.update()


def test_format_3_keeps_its_curves_and_pays_for_no_draw_twice(folder):
    study = thaw(FORMATS[2], folder)
    wrong = "abs(level - (300 - hour * demand * season / 8)) > 1e-9"
    curves = "(select evaluation_id, hour, level from curves)"
    inputs = "(select evaluation_id, demand, season from evaluations)"
    points = f"select count(*), count_if({wrong}) from {curves} join {inputs} using (evaluation_id)"
    assert study.sql(points).rows == [(32 * 300, 0)]
    result = study.run()
    assert (result.evaluated, result.reused, result.preferred["variant_id"]) == (0, 32, 1)
