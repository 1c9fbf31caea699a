import pytest

import odsql
from odsql.errors import InputError
from odsql.evaluators import check_model


def test_rows_are_matched_by_value(model, run, write):
    write("r.csv", "A;Size;Mass [kg];note\n0,3;8;1,5;x\n0,3;M12;2,5;\n0,3000001;8;3,5;z\n")
    table = model(("a", "size"), table="r.csv", outputs={"mass": {}})
    variants = [{"a": 0.1 + 0.2, "size": 8.0}, {"a": 0.3, "size": "M12"}, {"a": 0.4, "size": 8}]
    first, second, missing = run(table, *variants, workers=4)
    assert first.outputs == {"mass": 1.5, "note": "x"}
    assert second.outputs == {"mass": 2.5, "note": None}
    assert (missing.status, missing.error) == ("failed", "r.csv has no row with a=0.4, size=8.")


def test_a_catalogue_is_matched_by_its_key(model, run, write, caplog):
    write("r.csv", "tube,x\nA,1\nB,2\n")
    table = model(("tube.name", "tube.area", "mesh"), keys={"tube": "name"}, table="r.csv")
    assert run(table, {"tube": {"name": "B", "area": 5}, "mesh": 1})[0].outputs == {"x": 2}
    assert "no column for mesh" in caplog.text


def test_repeated_rows_must_agree(model, run, write):
    write("r.csv", "a,x\n1,5\n1,5\n2,6\n2,7\n")
    assert run(model(table="r.csv"), 1)[0].outputs == {"x": 5}
    with pytest.raises(InputError, match="line 4 and 5 give different results for a=2"):
        run(model(table="r.csv"), 2)


def test_a_row_may_record_a_failure(model, run, write):
    write("r.csv", "a,x,status,error\n1,5,ok,\n2,,failed,no mesh\n")
    good, bad = run(model(table="r.csv"), 1, 2)
    assert (good.outputs, bad.status, bad.error) == ({"x": 5}, "failed", "no mesh")


@pytest.mark.parametrize(
    ("text", "outputs", "message"),
    [
        ("b,x\n1,2\n", {}, "no column named after an input"),
        ("a\n1\n", {}, "only columns of inputs"),
        ("a,mass\n1,2\n", {"mas": {}}, "Did you mean 'mass'"),
    ],
)
def test_tables_that_do_not_fit(model, write, text, outputs, message):
    write("r.csv", text)
    with pytest.raises(InputError, match=message):
        check_model(model(table="r.csv", outputs=outputs))


def test_an_input_that_varies_needs_a_column(folder, write):
    write("rows.csv", "a,x\n1,5\n")
    sections = {"name": "t", "variables": {"a": [1], "b": [1, 2]}, "objectives": {"x": "min"}}
    sections["parameters"] = {"span": 6, "heights": [3, 4]}
    with pytest.raises(InputError, match="no column for 'b'"):
        odsql.Study(problem=odsql.Problem(evaluator={"table": "rows.csv"}, **sections)).run()
    evaluator = {"table": "rows.csv", "inputs": ["a", "span", "heights"]}
    assert odsql.Study(problem=odsql.Problem(evaluator=evaluator, **sections)).run().evaluated == 1
