"""A pick records who chose which design, when and why."""

import getpass

import pytest

import odsql
from odsql import InputError

PICKS = (
    "select a, b, note, is_current from picks join variants using (variant_id) order by picked_at"
)


@pytest.mark.slow
def test_picks_are_kept_with_their_notes(study_of, command):
    study = study_of()
    study.run()
    [(number,)] = study.sql("select variant_id from designs where a = 2 and b = 0").rows
    command("choose", "--pick", f"#{number}", "--note", 'The client\'s "own" wish')
    [pick] = study.sql("from picks")
    assert (pick["stage"], pick["picked_by"]) == (1, getpass.getuser())
    assert pick["picked_at"] >= study.sql("from runs")[0]["odsql_started_at"]
    study.choose(pick={"a": 1, "b": 1})
    assert study.sql(PICKS).rows == [(2, 0, 'The client\'s "own" wish', False), (1, 1, None, True)]
    assert study.sql("select a, b from designs where preferred").rows == [(1, 1)]
    study.choose(unpick=True)
    assert study.sql(PICKS)["is_current"] == [False, False]
    with pytest.raises(InputError, match="Give the pick too"):
        study.choose(note="Why")
    with pytest.raises(InputError, match="#99"):
        study.choose(pick=99)


@pytest.mark.slow
def test_a_pick_that_is_no_longer_feasible_is_said_to_be_void(study_of, caplog):
    study = study_of()
    study.run()
    study.choose(pick={"a": 2, "b": 0})
    study.forget("a = 2")
    assert study.front()["preferred"] == [True, False]
    assert "is no longer a feasible design" in caplog.text


@pytest.mark.slow
def test_recover_carries_picks_under_its_own_numbers(study_of):
    study = study_of()
    study.run()
    study.choose(pick={"a": 2, "b": 0}, note="Agreed")
    other = odsql.Study("other.duckdb", study.problem)
    other.evaluate({"a": 2, "b": 0})
    for _ in range(2):
        other.recover(study.path)
        assert other.sql(PICKS).rows == [(2, 0, "Agreed", True)]
    assert other.sql("select variant_id from designs where preferred").rows == [(1,)]


def test_the_pick_is_what_is_compared_with_the_baseline(study_of, command):
    study = study_of(baseline={"a": 1, "b": 1})
    study.run()
    [(number, f)] = study.sql("select variant_id, f from designs where a = 2 and b = 1").rows
    assert f"#{number} against the baseline" in command("choose", "--pick", str(number)).err
    assert study.choose().baseline["chosen"][0] == f
    assert study.evaluate("preferred")["variant_id"] == [number]
    assert command("why", "preferred").out.startswith(f"#{number}:")


def test_a_choice_that_is_refused_stores_no_pick(study_of):
    study = study_of(lambda a, b: {"f": a + b, "g": 2 - a + b, "h": float("nan")})
    study.run()
    with pytest.raises(InputError, match="Remove its weight"):
        study.choose(pick=1, weights={"h": 1})
    assert not study.sql("from picks")
