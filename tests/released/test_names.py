"""Released names stay. `names.json` lists them: add to it, and never take from it."""

import json
from pathlib import Path

import pytest

RELEASED = json.loads(Path(__file__).with_name("names.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("kind", RELEASED)
def test_the_public_names_are_those_on_the_list(kind, surface):
    def flat(names):
        return {(name, part) for name, parts in names.items() for part in ("", *parts)}

    assert not flat(RELEASED[kind]) - flat(surface[kind]), "a released name is gone"
    assert not flat(surface[kind]) - flat(RELEASED[kind]), "a new name needs a place on the list"


def test_python_arguments_keep_their_order(surface):
    for name, released in RELEASED["python"].items():
        assert [each for each in surface["python"][name] if each in released] == released


def test_a_view_takes_no_name_that_a_problem_may_use(surface):
    from odsql.problem.names import is_reserved

    columns = {column for view in surface["views"].values() for column in view}
    assert [column for column in columns if not is_reserved(column)] == []
