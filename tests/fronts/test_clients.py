"""Installing the macros, and using a study from DuckDB clients that know nothing of odsql."""

import json
import os
import subprocess
import sys

import duckdb
import pytest

import odsql

CLIENT = """
import duckdb, json, sys

path, queries = sys.argv[1], json.loads(sys.argv[2])

def answers(connection, prefix):
    with connection:
        connection.execute("set enable_progress_bar = false")
        connection.execute('''create temp table t as select i % 2 as g, i as id,
            (hash(i) % 97)::int as x, (hash(i, 1) % 97)::int as y, (hash(i, 2) % 97)::int as z
            from range(600) as given(i)''')
        views = connection.execute(
            "select view_name from duckdb_views() where schema_name = 'main' and not internal"
        ).fetchall()
        counts = [f"select count(*) from @{view}" for (view,) in sorted(views)]
        return [
            connection.execute(query.replace("@", prefix)).fetchall() for query in queries + counts
        ]

direct = answers(duckdb.connect(path), "")
attached = duckdb.connect()
attached.execute("attach '" + path.replace("'", "''") + "' as other (read_only)")
print(json.dumps({"version": duckdb.__version__, "answers": [direct, answers(attached, "other.")]}))
"""
QUERIES = [
    "select a, b from @front order by a",
    "select a, b from @pareto('@evaluations', near, far) order by a",
    "select id from @pareto('t', x, y, z) order by id",
    "select id from @pareto_by('t', nullif(g, 1), x, y, z, -id) order by id",
    "select id, rank from @pareto_ranks('t', null, x, y) order by id",
    "select id, rank from @pareto_ranks_by('t', (g, null), 2, x, y, z) order by id",
    "select id, stands_for from @pareto_thin('t', [9, 9], x, -x) order by id",
    "from @pareto_stand_ins('t', g, id, [30, 30, 30], x, y, z) order by id",
    "from @hypervolume('t', x, y, 50, 50)",
    "from @characteristic_points('@evaluations', '@front', [near, far])",
    "select corner, id from @corners('t', [x, y, z])",
    "select first, second, round(degrees, 9) from @cooperation_angles('t', [x + 1, y + 1, z])",
    "select id from @representatives('t', 4, [x, y], grp := g) order by id",
    "select id, score from @scored('t', [x, y], [1, 2], rule := 'chebyshev') order by id",
]


@pytest.fixture(scope="module")
def study_file(tmp_path_factory):
    problem = odsql.Problem(
        name="grid",
        variables={"a": [0, 1, 2], "b": [0, 1, 2]},
        objectives={"near": {"minimise": "a + b"}, "far": {"minimise": "2 - a + b"}},
    )
    path = tmp_path_factory.mktemp("clients") / "grid.duckdb"
    with odsql.Study(path, problem) as study:
        study.run(method="enumerate")
    return path


def ask(python, path):
    command = [python, "-I", "-c", CLIENT, str(path), json.dumps(QUERIES)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def current_answers(study_file):
    return ask(sys.executable, study_file)["answers"]


def test_a_study_answers_alike_opened_or_attached(current_answers):
    direct, attached = current_answers
    assert direct[0] == direct[1] == [[0, 0], [1, 0], [2, 0]]
    assert all(direct)
    assert len(direct) >= len(QUERIES) + 7
    assert attached == direct


@pytest.mark.slow
def test_duckdb_1_4_gives_the_same_answers(study_file, request):
    python = os.environ.get("ODSQL_OLD_DUCKDB_PYTHON")
    if not python:
        pytest.skip("ODSQL_OLD_DUCKDB_PYTHON does not name a Python with DuckDB 1.4")
    old = ask(python, study_file)
    assert old["version"].startswith("1.4.")
    assert old["answers"] == request.getfixturevalue("current_answers")


def test_installed_macros_stay_in_the_database(tmp_path):
    with duckdb.connect(tmp_path / "mine.duckdb") as connection:
        connection.execute("create table t as from range(3) as given(x)")
        odsql.install_macros(connection)
        odsql.install_macros(connection)
    with duckdb.connect(tmp_path / "mine.duckdb", read_only=True) as connection:
        assert connection.execute("from pareto('t', -x)").fetchall() == [(2,)]


def test_temporary_macros_serve_a_read_only_database(tmp_path):
    with duckdb.connect(tmp_path / "mine.duckdb") as connection:
        connection.execute("create table t as from range(3) as given(x)")
    with duckdb.connect(tmp_path / "mine.duckdb", read_only=True) as connection:
        odsql.install_macros(connection, temporary=True)
        assert connection.execute("from pareto('t', -x)").fetchall() == [(2,)]
