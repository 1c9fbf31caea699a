"""A study of each released format opens whole, and goes on.

`format_1/` holds a study with two stages, a failure, an import, a forgotten result, an older model
version, a pick, details, a user's table and a pending ask. `views.json` is what its views showed
when it was made. Neither may ever be made again.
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


@pytest.fixture(params=FORMATS, ids=lambda path: path.name)
def frozen(request, folder):
    shutil.copytree(request.param, folder, dirs_exist_ok=True)
    packed = (folder / "frozen.duckdb.gz").read_bytes()
    (folder / "frozen.duckdb").write_bytes(gzip.decompress(packed))
    return odsql.Study("frozen.duckdb")


def assert_unchanged(rows_of):
    for view, rows in json.loads(Path("views.json").read_text("utf-8")).items():
        columns = ", ".join(f'"{name}"' for name in rows[0])
        found = rows_of(f"select {columns} from {view} order by all")
        found = json.loads(json.dumps(found, default=str))
        assert found == [pytest.approx(list(row.values())) for row in rows], view


def test_every_format_has_a_frozen_study():
    assert len(FORMATS) == len(migrations())


def test_every_view_shows_what_it_did(frozen):
    assert_unchanged(lambda query: frozen.sql(query).rows)


def test_a_plain_client_sees_the_same_once_this_release_has_written_it(frozen):
    frozen.update()
    with duckdb.connect(frozen.path, read_only=True) as client:
        assert_unchanged(lambda query: client.execute(query).fetchall())


def test_it_resumes_and_pays_for_nothing_twice(frozen):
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
