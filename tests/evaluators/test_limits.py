"""Outputs that cannot be stored, or are too many or too large. What can be kept is kept."""

from contextlib import closing

import numpy as np
import pytest

from odsql.errors import InputError
from odsql.evaluators import check_model, open_pool
from odsql.evaluators.accepting import MOST_OUTPUTS
from odsql.evaluators.values import LONGEST_LIST, LONGEST_TEXT

MANY = {f"y{number}": number for number in range(MOST_OUTPUTS)}


@pytest.mark.parametrize(
    ("extra", "notice"),
    [
        (lambda: {"mesh": object()}, "'mesh' is of type object"),
        (lambda: {"mesh": {"nodes": 4}}, "'mesh' is of type dict"),
        (lambda: {"mesh": np.eye(2)}, "'mesh' is not a flat list"),
        (lambda: {"mesh": 1j}, "'mesh' is of type complex"),
        (lambda: {"mesh": np.zeros(LONGEST_LIST + 1)}, "the limit is 100,000"),
        (lambda: {"mesh": "x" * (LONGEST_TEXT + 1)}, "the limit is 10,000,000"),
        (lambda: {(1, 2): 3}, "named (1, 2)"),
        (lambda: {"k": 1, "K": 2}, "differ only in case"),
        (lambda: {"X": -1}, "differ only in case"),
    ],
)
def test_the_rest_is_kept_and_the_fault_is_named_once(model, run, caplog, extra, notice):
    analyse = model(python=lambda a: {**extra(), "x": a}, about={"needed": ("x",)})
    results = run(analyse, 1, 2)
    assert [(one.status, one.outputs) for one in results] == [("ok", {"x": 1}), ("ok", {"x": 2})]
    assert caplog.text.count(notice) == 1


def test_only_an_output_that_formulas_read_fails_the_evaluation(model, run):
    keys = {"python": lambda a: {"x": 1, "y": 1j}, "outputs": {"x": {}, "y": {}}}
    assert run(model(**keys), 1)[0].status == "ok"
    (result,) = run(model(**keys, about={"needed": ("y",)}), 1)
    assert (result.status, result.outputs) == ("failed", {"x": 1})
    assert "'y' is of type complex" in result.error


@pytest.mark.slow
def test_outputs_at_the_limits_are_stored(model, run, caplog):
    given = MANY | {"y0": "x" * LONGEST_TEXT, "y1": list(range(LONGEST_LIST))}
    assert run(model(python=lambda a: given), 1)[0].outputs == given
    assert not caplog.text


def test_too_many_outputs_stop_the_run_after_one_result(model):
    calls = []
    analyse = model(python=lambda a: calls.append(a) or {**MANY, "x": a}, about={"needed": ("x",)})
    with closing(open_pool(analyse)) as pool:
        pool.submit(0, {"a": 5})
        assert pool.collect(0)[0][1].outputs == {"x": 5}
        pool.submit(1, {"a": 6})
        with pytest.raises(InputError, match="2,001 outputs, and the limit is 2,000"):
            pool.collect(0)
    assert calls == [5]


def test_declared_outputs_choose_among_too_many(model, run, caplog):
    results = run(model(python=lambda a: {**MANY, "x": a}, outputs={"x": {}, "y7": {}}), 1, 2)
    assert results[1].outputs == {"x": 2, "y7": 7}
    assert caplog.text.count("Only those under [outputs]") == 1


def test_names_that_differ_between_evaluations_count_together(model, run, caplog):
    run(model(python=lambda a: {f"{a}{name}": 1 for name in MANY}), "a", "b")
    assert "4,000 different outputs" in caplog.text


def test_too_many_declared_outputs_are_refused_before_any_evaluation(model):
    with pytest.raises(InputError, match="the limit is 2,000"):
        check_model(model(manual=True, outputs={name: {} for name in [*MANY, "x"]}))
