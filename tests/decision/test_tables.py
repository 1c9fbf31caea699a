"""`odsql.pareto` on plain tables."""

import io
import sys

import pandas
import polars
import pyarrow
import pytest

from odsql.decision import pareto
from odsql.errors import InputError

MATERIALS = {
    "name": ["A", "B", "C", "D"],
    "material": ["steel", "steel", "timber", "timber"],
    "cost": [10, 10, 12, 13],
    "strength": [5, 7, 4, 3],
}
CLOSE_ROWS = {"name": ["A", "B", "C", "D"], "a": [0, 0.6, 1.2, 5], "b": [3, 2.7, 2.4, 0]}


@pytest.mark.parametrize("frame", [dict, pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_groups_have_their_own_fronts_and_maximised_columns_keep_their_sign(frame):
    table = frame(MATERIALS)
    grouped = pareto(table, minimise=["cost"], maximise=["strength"], by=["material"])
    assert grouped.rows == [("B", "steel", 10, 7), ("C", "timber", 12, 4)]
    assert pareto(table, minimize="Cost", maximize="strength")["name"] == ["B"]


def test_equal_rows_all_stay():
    table = {"name": list("ABCD"), "a": [1, 1, 2, 1], "b": [2, 2, 1, 3]}
    assert pareto(table, minimise=["a", "b"])["name"] == ["A", "B", "C"]


def test_equal_rows_share_a_rank():
    vectors = [(1,) * 5, (1,) * 5, (2,) * 5, (2,) * 5, (0, 3, 3, 3, 3)]
    table = [{"id": n, **dict(zip("abcde", v, strict=True))} for n, v in enumerate(vectors)]
    ranked = pareto(table, minimise=list("abcde"), ranks=5)
    assert [row["rank"] for row in sorted(ranked, key=lambda row: row["id"])] == [1, 1, 2, 2, 1]
    assert pareto(table, minimise=list("abcde"), ranks=1)["rank"] == [1, 1, 1]


def test_unusable_rows_are_left_out_and_named(tmp_path, caplog):
    path = tmp_path / "results.csv"
    path.write_text("name,a,b\nA,1,5\nB,NaN,0\nC,2,3\nD,3,4\nE,,9\nF,-inf,9\n", encoding="utf-8")
    assert pareto(path, minimise=["a", "b"])["name"] == ["A", "C"]
    assert "3 rows are unusable" in caplog.text
    assert "lines 3, 6, 7" in caplog.text


@pytest.mark.parametrize("step", [1, -1])
def test_a_kept_row_names_those_that_it_stands_for(step):
    table = {name: values[::step] for name, values in CLOSE_ROWS.items()}
    thinned = pareto(table, minimise=["a", "b"], thresholds={"a": 1, "b": 0.5})
    assert [(row["name"], row["stands_for"]) for row in thinned] == [
        ("A", ["B"]),
        ("C", []),
        ("D", []),
    ]


def test_without_a_naming_column_stands_for_gives_lines(tmp_path, caplog):
    path = tmp_path / "results.csv"
    path.write_text("a,b\n0,3\n\n0.6,2.7\n5,0\n", encoding="utf-8")
    thinned = pareto(path, minimise=["a", "b"], thresholds={"a": 1, "b": 0.5})
    assert thinned["stands_for"] == [[4], []]
    assert "line numbers" in caplog.text


def test_an_objective_without_a_threshold_must_be_equal(caplog):
    assert len(pareto(CLOSE_ROWS, minimise=["a", "b"], thresholds={"a": 1})) == 4
    assert "no threshold for 'b'" in caplog.text


def test_a_million_rows(engine, tmp_path):
    path = tmp_path / "grid.parquet"
    rows = "select i + k as a, 999 - i + k as b from range(1000) as x(i), range(1000) as y(k)"
    engine.execute(f"copy ({rows}) to '{path}'")
    assert pareto(path, minimise=["a", "b"]).rows == [(i, 999 - i) for i in range(1000)]


def test_a_front_of_every_row():
    triples = [(a, b, 199 - a - b) for a in range(200) for b in range(200 - a)]
    table = pandas.DataFrame(triples, columns=["a", "b", "c"])
    assert pareto(table, minimise=["a", "b", "c"]).rows == triples


def test_large_whole_numbers_stay_exact():
    table = {"a": [2**53 + 1, 2**53], "b": [1, 1]}
    assert pareto(table, minimise=["a", "b"])["a"] == [2**53]
    assert pareto(table, minimise="b", maximise="a")["a"] == [2**53 + 1]


@pytest.mark.parametrize(("kind", "values"), [("uint8", [0, 255]), ("int8", [-128, 127])])
def test_any_whole_number_can_be_maximised(kind, values):
    table = pyarrow.table({"a": pyarrow.array(values, kind)})
    assert pareto(table, maximise="a")["a"] == values[1:]


def test_the_condition_comes_before_dominance(caplog):
    goals = {"minimise": "cost", "maximise": "strength"}
    assert pareto(MATERIALS, **goals, where="material = 'timber' -- no steel")["name"] == ["C"]
    assert not pareto(MATERIALS, **goals, where="cost < 0")
    assert "No row of the table passes" in caplog.text


def test_a_condition_finds_columns_as_the_other_options_do():
    table = {
        "name": ["max_stress", "B", "C"],
        "Max stress [MPa]": [1, 2, 3],
        "Mass (kg)": [3, 2, 1],
    }
    where = "max_stress < 3 and \"mass\" > 0 and name = 'max_stress'"
    assert pareto(table, minimise="mass", where=where)["name"] == ["max_stress"]


def test_the_satisfactory_set_holds_dominated_rows_too(caplog):
    goals = {"minimise": "cost", "maximise": "strength"}
    levels = {"cost": 12, "strength": 4}
    assert pareto(MATERIALS, **goals, satisfactory=levels)["name"] == ["B", "A", "C"]
    assert pareto(MATERIALS, **goals, satisfactory=levels, ranks=2)["rank"] == [1, 2]
    assert not pareto(MATERIALS, **goals, satisfactory={"strength": 8})
    assert "satisfactory levels" in caplog.text


def test_a_level_is_met_despite_rounding_and_never_by_nan():
    table = pyarrow.table({"a": [1, 2], "b": [0.1 + 0.2, float("nan")]})
    assert pareto(table, minimise="a", satisfactory={"b": 0.3})["a"] == [1]


def test_representatives_are_the_corners_and_then_the_farthest():
    line = [{"group": g, "a": a, "b": 1000 * (8 - a)} for g in "xy" for a in range(9)]
    spread = pareto(line, minimise=["a", "b"], by="group", representatives=5)
    assert spread["a"] == [0, 2, 4, 6, 8] * 2
    assert len(pareto(line[:9], minimise=["a", "b"], representatives=50)) == 9


def test_a_users_columns_keep_their_names_and_values(caplog):
    names = ["rank", "stands_for", "odsql_rank", "odsql_row_id", "row_id", "candidates", 'a "b"']
    table = {name: [f"{name}1", f"{name}2"] for name in names} | {"axis_1": [2, 1], "order": [1, 2]}
    found = pareto(table, minimise=["order", "axis_1"], ranks=1, thresholds={"order": 0.5})
    assert found.columns == (*table, "odsql_odsql_rank", "odsql_stands_for")
    assert all(found[name] == values for name, values in table.items())
    assert "has its own 'rank'" in caplog.text


def test_standard_input_and_read_options(monkeypatch):
    text = "a;b\n1,500;2\n1,250;3\n2,000;4\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert pareto("-", minimise=["a", "b"], decimal=",")["a"] == [1.25, 1.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimise": []}, "no objectives.*Choose from: cost, strength"),
        ({"minimise": ["cots"]}, "Did you mean 'cost'"),
        ({"minimise": ["material"]}, "steel"),
        ({"maximise": ["COST"]}, "both minimised and maximised"),
        ({"by": ["materal"]}, "Did you mean 'material'"),
        ({"where": "cots < 11"}, "Did you mean 'cost'"),
        ({"where": "cost <"}, "syntax error"),
        ({"where": "material::integer > 0"}, "Could not convert"),
        ({"ranks": 0}, "whole number from 1"),
        ({"representatives": 2.5}, "whole number from 1"),
        ({"thresholds": {"strength": 1}}, "no objective"),
        ({"thresholds": {"cost": -1}}, "negative"),
        ({"thresholds": {"cost": "much"}}, "Give a number"),
        ({"thresholds": [1]}, "by its column"),
        ({"thresholds": {"cost": 1, "Cost": 2}}, "given twice"),
        ({"ranks": 2, "representatives": 3}, "one kind at a time"),
        ({"threshold": {"cost": 1}}, "Did you mean 'thresholds'"),
    ],
)
def test_bad_input_is_refused_with_the_reason(options, message):
    with pytest.raises(InputError, match=message):
        pareto(MATERIALS, **{"minimise": ["cost"], **options})


def test_a_name_in_a_condition_may_begin_with_a_digit():
    table = {"a": [1, 2, 3], "1st mode [Hz]": [5, 20, 30], "1e1": [0, 0, 0]}
    assert pareto(table, minimise="a", where="1st_mode > 1e1")["a"] == [2]


def test_rows_that_a_condition_cannot_judge_get_a_notice(caplog):
    table = {"a": [1, 2, 3], "remark": [None, "bad", "fine"]}
    assert pareto(table, minimise="a", where="remark <> 'bad'")["a"] == [3]
    assert "1 row is left out, since the condition meets an empty cell (row 1)" in caplog.text


@pytest.mark.parametrize("where", ["life >= 4", "not life < 4", "life <> 0", "life is not null"])
def test_nan_is_an_empty_cell_in_a_condition(where):
    table = {"a": [1, 2], "life": [float("nan"), 5.0]}
    assert pareto(table, minimise="a", where=where)["a"] == [2]


@pytest.mark.parametrize(
    ("cells", "advice"), [(["failed", 5], '--missing "failed"'), (["07", "5"], '"Sag"::double')]
)
def test_a_condition_on_text_names_what_made_it_text(cells, advice):
    with pytest.raises(InputError, match=advice):
        pareto({"a": [1, 2], "Sag": cells}, minimise="a", where="sag < 6")


def test_a_mark_for_no_value_holds_in_a_data_frame():
    table = pandas.DataFrame({"a": [-999.0, 2.5, 3.0]})
    assert pareto(table, minimise="a", missing=-999)["a"] == [2.5]


def test_groups_that_differ_only_in_spelling_get_a_notice(caplog):
    table = {"material": ["steel", "Steel ", "timber"], "a": [1, 2, 3]}
    assert len(pareto(table, minimise="a", by="material")) == 3
    assert "'Steel ' and 'steel' in 'material' are different groups" in caplog.text


def test_a_data_frames_columns_may_be_numbered():
    assert pareto(pandas.DataFrame([[1, 2], [1, 3]]), minimise=0, maximise=[1]).rows == [(1, 3)]


def test_truth_values_are_an_objective(tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("passes,cost\nTRUE,2\nFALSE,1\nFALSE,3\n,0\n", encoding="utf-8")
    for table in (path, polars.read_csv(path)):
        assert pareto(table, minimise="cost", maximise="passes").rows == [(False, 1), (True, 2)]
