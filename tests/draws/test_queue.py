"""The template `queue`, on SimPy."""

import pytest

import odsql


@pytest.mark.slow
def test_the_desk_gets_a_confirmed_front_that_beats_its_baseline(command, folder):
    pytest.importorskip("simpy")
    command("init", ".", "--template", "queue")
    command("run", "--budget", "70")
    study = odsql.Study()
    assert min(study.front()["odsql_draws"]) >= 5
    assert min(study.front()["cost"]) < 8 * 240 + 40
    assert "stay.low" in command("evaluate", "1", "--draws", "30").out
    assert study.sql("select max(odsql_draws) as most from designs")["most"] == [30]


@pytest.mark.slow
def test_without_simpy_one_line_says_what_to_install(folder):
    odsql.init(folder, "queue")
    (folder / "simpy.py").write_text("raise ModuleNotFoundError(\"No module named 'simpy'\")")
    with pytest.raises(
        odsql.InputError, match=r"^[^\n]*No module named 'simpy'\. Install it[^\n]*$"
    ):
        odsql.Study(problem=folder / "odsql.toml").run()
