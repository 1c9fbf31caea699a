"""A design's number names its variant in every command that takes one."""

import pytest

from odsql import InputError

STAGED = {
    "parameters": {"mesh": 1},
    "stages": [{}, {"parameters": {"mesh": 4}, "budget": 0}],
}


@pytest.fixture
def study(study_of):
    study = study_of(**STAGED)
    study.stage(1)
    study_of.calls.clear()
    return study


def number_of(study, a, b):
    return study.sql("select variant_id from variants where a = ? and b = ?", [a, b]).rows[0][0]


@pytest.mark.parametrize("spell", [int, str, "#{}".format])
def test_a_design_is_evaluated_in_another_stage(study, study_of, spell):
    number = number_of(study, 2, 1)
    assert study.evaluate(spell(number), stage=2)["variant_id"] == [number]
    assert study_of.calls == [{"a": 2, "b": 1, "mesh": 4}]
    assert study.evaluate(spell(number))["mesh"] == [4]


def test_values_beside_a_number_change_that_design(study):
    rows = study.evaluate([{"variant_id": number_of(study, 2, 1), "b": 0}, number_of(study, 0, 2)])
    assert list(zip(rows["a"], rows["b"], strict=True)) == [(2, 0), (0, 2)]


def test_a_table_gives_numbers_and_stages(study, folder):
    one, other = number_of(study, 2, 1), number_of(study, 0, 2)
    (folder / "short.csv").write_text(f"variant_id,stage\n#{one},2\n{other},1\n")
    rows = study.evaluate("short.csv")
    assert (rows["variant_id"], rows["mesh"]) == ([one, other], [4, 1])
    assert study.evaluate("short.csv", stage=2)["mesh"] == [4, 4]
    (folder / "short.csv").write_text(f"variant_id,stage\n{one},7\n")
    with pytest.raises(InputError, match="line 2: There is no stage 7"):
        study.evaluate("short.csv")


def test_the_values_of_a_whole_row_count_and_not_its_number(study, folder):
    (folder / "other.csv").write_text("variant_id,a,b\n999,1,1\n")
    assert study.evaluate("other.csv")["variant_id"] == [number_of(study, 1, 1)]


def test_an_unknown_number_is_refused(study):
    with pytest.raises(InputError, match="There is no design #99"):
        study.evaluate(99)


@pytest.mark.slow
def test_the_commands_take_numbers(g_files, command):
    [row] = command("evaluate", "a=2", "b=2", "--format", "json").rows
    number = row["variant_id"]
    assert command("evaluate", f"#{number}", "b=1", "--format", "json").rows[0]["a"] == 2
    assert len(command("evaluate", number, number + 1, "--format", "json").rows) == 2
    command("run", "--method", "walk", "--start", number + 1, "--budget", 1)
    assert command("sql", "select a, b from steps", "--format", "json").rows == [{"a": 2, "b": 1}]
