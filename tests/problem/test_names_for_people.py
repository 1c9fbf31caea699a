"""Named formulas, labels and the baseline."""

import pytest

import odsql
from odsql import InputError
from odsql.store.opening import open_reader

WORDS = {"label": "Words", "description": "More words."}


def stale(study):
    return study.sql("select stale from stage_results")["stale"]


def test_named_formulas_are_columns_that_others_read(study_of):
    formulas = {
        "twice": {"formula": "2 * total", "unit": "kg"},
        "total": "f + g",
        "size": "if(a > 1, 'large', 'small')",
        "cheap": "b = 0",
    }
    study = study_of(formulas=formulas, constraints={"early": "cheap", "late": "twice <= 4"})
    assert study.run().evaluated == 3
    front = study.front()
    assert (front["twice"], front["size"]) == ([4.0] * 3, ["small", "small", "large"])
    assert front.units["twice"] == "kg"
    edited = study_of(
        formulas=formulas | {"total": "f"}, constraints={"early": "cheap", "late": "twice <= 4"}
    )
    edited.update()
    assert stale(edited) == [True]


def test_no_label_outdates_a_result_or_makes_a_stage_stale(study_of):
    def study(words, **more):
        return study_of(
            variables={"a": {"values": [0, 1, 2], **words, **more}, "b": [0, 1, 2]},
            parameters={"p": {"value": 1, "unit": "m", **words} if words else 1},
            outputs={"f": words, "g": {}},
            formulas={"h": {"formula": "g", **words}},
            objectives={"f": "min", "k": {"minimise": "h", **words}},
            constraints={"c": {"formula": "f < 9", **words}},
            stages=[{"vary": ["a"], "start": {"b": 1}, **words}, {"vary": ["b"]}],
            **words,
        )

    study({}).run()
    labelled = study(WORDS, labels=["none", "one", "two"])
    labelled.update()
    assert stale(labelled) == [False, False]
    assert set(labelled.sql("select odsql_outdated from evaluations").rows) == {(None,)}
    with open_reader(labelled.path) as reader:
        problem = reader.problem
    assert problem.labels == dict.fromkeys(["a", "p", "f", "h", "k"], "Words")
    assert (problem.label, problem.stages[0].description) == tuple(WORDS.values())
    assert problem.variables["a"].labels[2] == "two"
    assert labelled.parameters == {"p": 1}


def test_the_baseline_is_evaluated_once_even_if_it_is_rejected(study_of):
    study = study_of(baseline={"a": 2, "b": 2}, constraints={"low": "b < 2"})
    assert study.run().checked == study.run().checked == 6
    assert study_of.calls[0] == {"a": 2, "b": 2}
    assert len(study_of.calls) == 7
    with open_reader(study.path) as reader:
        assert reader.baseline(reader.stage())["f"] == 4


def test_an_empty_cell_in_a_catalogue_makes_no_stage_stale(folder, command):
    (folder / "tubes.csv").write_text("name,area,note\nA,1,\nB,2,-\nC,3,7\n")
    (folder / "odsql.toml").write_text(
        '[variables]\ntube = { catalogue = "tubes.csv" }\n'
        '[objectives]\nmass = { minimise = "tube.area" }\n'
    )
    command("run")
    assert command("front").err == ""
    assert "out of date" not in command("summary").out
    assert stale(odsql.Study("odsql.duckdb")) == [False]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"formulas": {"p": "q + 1", "q": "r", "r": "p"}}, "depends on itself. The cycle is"),
        ({"formulas": {"a": "b + 1"}}, "clashes"),
        ({"baseline": {"a": 1}}, "baseline: there is no value for b"),
        ({"baseline": {"a": 1, "b": 7}}, "baseline: 7 is no value of 'b'"),
        ({"variables": {"a": {"values": [1, 2], "labels": ["one"]}}}, "there are 1 for 2 values"),
        ({"parameters": {"p": {"value": 1, "units": "m"}}}, "Did you mean 'unit'"),
    ],
)
def test_what_is_wrong_is_named(study_of, sections, message):
    with pytest.raises(InputError, match=message):
        study_of(**sections)
