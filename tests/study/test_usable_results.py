"""A list of the wrong length fails its evaluation, however the result reaches the study."""

import pytest

VARIABLES = {"post": {"values": [1, 2], "count": 3}}
SECTIONS = {
    "variables": VARIABLES,
    "objectives": {"mass": {"minimise": "sum(post)"}},
    "constraints": {"holds": "use <= 1"},
}


def cut_short_at(variant):
    def model(post):
        use = [2 / each for each in post]
        return {"use": [0.0] if post == variant else use}

    return model


def statuses(study):
    return dict(study.sql("select status, count(*) from evaluations group by 1").rows)


@pytest.mark.parametrize("outputs", [{"use": {"of": "post"}}, None])
@pytest.mark.parametrize("variant", [[1, 1, 1], [2, 1, 1]])
def test_a_short_list_fails_and_reaches_no_front(study_of, outputs, variant):
    study = study_of(cut_short_at(variant), outputs=outputs, **SECTIONS)
    result = study.run()
    assert (result.front["post"], result.failed, len(study_of.calls)) == ([[2, 2, 2]], 1, 8)
    [(post, error)] = study.sql("select post, error from evaluations where status <> 'ok'").rows
    assert post == variant
    assert "'use' has 1 member" in error


@pytest.mark.parametrize("command", ["tell", "import_"])
def test_a_table_is_judged_as_a_run_is(study_of, command, caplog):
    study = study_of(evaluator={"manual": True}, outputs={"use": {"of": "post"}}, **SECTIONS)
    rows = [{"post": [1, 1, 1], "use": [0.5]}, {"post": [2, 2, 2], "use": [1, 1, 1]}]
    getattr(study, command)(rows)
    assert study.front()["mass"] == [6]
    assert "1 failure, the first in the table, row 1" in caplog.text
    assert getattr(study, command)(rows).known == 2
    assert getattr(study, command)([{"post": [1, 1, 1], "use": [0.5] * 3}]).replaced == 1
    assert study.front()["mass"] == [3]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("use", "sections", "message"),
    [
        (1.0, {"constraints": {"c": "max(use) <= 1"}}, "max() takes one array"),
        (
            [1, 2],
            {"constraints": {"c": "use <= post"}},
            "'use' gives 2 members, and 'post' gives 3",
        ),
        ([1, 2], {"constraints": {"c": "use[3] <= 1"}}, "'use' has no member 3"),
        ([1, 2], {"objectives": {"use": "min"}}, "array of 2, where one number"),
    ],
)
def test_a_mended_formula_brings_the_results_back(study_of, caplog, use, sections, message):
    def model(post):
        return {"use": use}

    assert study_of(model, **SECTIONS | sections).run().stop_reason == "failing"
    assert message in caplog.text
    mended = study_of(model, **SECTIONS | {"constraints": {"c": "use <= 2"}})
    assert (mended.run().reused, len(study_of.calls)) == (5, 8)
    assert statuses(mended) == {"ok": 8}


@pytest.mark.slow
def test_a_ragged_list_may_change_its_length_and_so_may_one_that_nothing_reads(study_of):
    def model(post):
        return {"use": [0] * sum(post), "log": [0] * post[0]}

    strict = study_of(model, outputs={"use": {}, "log": {}}, **SECTIONS)
    strict.run()
    assert statuses(strict) == {"ok": 3, "failed": 5}
    ragged = study_of(model, outputs={"use": {"ragged": True}, "log": {}}, **SECTIONS)
    assert ragged.run().evaluated == 0
    assert statuses(ragged) == {"ok": 8}


def test_one_list_among_single_values_spoils_only_its_own_result(study_of):
    study = study_of(lambda post: {"use": [1, 1] if post == [1, 1, 1] else 1}, **SECTIONS)
    assert set(study.run().front["mass"]) == {4}
    assert statuses(study) == {"ok": 7, "failed": 1}


def test_declaring_the_owner_later_fails_what_does_not_fit_it(study_of, caplog):
    model = cut_short_at([1, 1, 1])
    assert study_of(model, outputs={"use": {"ragged": True}}, **SECTIONS).run().front["mass"] == [3]
    study = study_of(model, outputs={"use": {"of": "post"}}, **SECTIONS)
    study.update()
    assert study.front()["mass"] == [6]
    assert "failures of 1 stored result" in caplog.text
