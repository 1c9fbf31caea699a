"""Results as other programs write them, arrays and inactive variables in tables, and --nearest."""

import numpy as np
import optuna
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import odsql
from odsql import InputError
from odsql.problem.read_variants import read_variants
from odsql.tables import Table


@pytest.fixture
def manual(folder):
    def make(name="study", **sections):
        sections.setdefault("variables", {"c": [0.1, 0.2, 0.3]})
        sections.setdefault("objectives", {"y": "max"})
        return odsql.Study(problem=odsql.Problem(name=name, evaluator={"manual": True}, **sections))

    return make


def stored(study, columns):
    return study.sql(f"select {columns} from evaluations order by evaluation_id").rows


def written(folder, text, name="results.csv"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("error", ["#REF!", "#N/A"])
@pytest.mark.parametrize("before", [1, 3000])
def test_an_error_in_place_of_an_input_is_not_its_default(manual, folder, error, before):
    study = manual(parameters={"load": 5})
    rows = [f"0.1,{n},1\n" for n in range(2 * before)]
    rows.insert(before, f"0.2,{error},1\n")
    table = written(folder, "".join(["c,Load,y\n", *rows]))
    for read in (study.import_, lambda table: read_variants(study.problem, table)):
        with pytest.raises(InputError, match=f"line {before + 2}: column 'Load' has .* {error}"):
            read(table)


def test_a_sheet_may_have_errors_among_its_outputs_alone(manual):
    study = manual(parameters={"load": [5, 6]})
    for cell in ("D2", "B2"):
        with xlsxwriter.Workbook(f"{cell}.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row("A1", ["c", "load[1]", "load[2]", "z", "y"])
            sheet.write_row("A2", [0.1, 7, 8, 1, 2])
            sheet.write_formula(cell, "=1/0", None, "#DIV/0!")
    study.import_("D2.xlsx")
    assert stored(study, "load, y") == [([7, 8], 2)]
    with pytest.raises(InputError, match=r"row 2: column 'load\[1\]' has .* #DIV/0!"):
        study.import_("B2.xlsx")


def test_nan_is_no_value_of_a_parameter(manual, folder, caplog):
    study = manual(parameters={"load": 5.5})
    study.import_(written(folder, "c,load,y\n0.1,nan,1\n0.2,,2\n0.3,7,3\n"))
    assert stored(study, "c, load") == [(0.2, 5.5), (0.3, 7)]
    assert "line 2: 'load' is NaN" in caplog.text


def test_nan_in_a_catalogue_is_named_as_a_gap(manual, folder, caplog):
    written(folder, "name,price\na,1.5\nb,nan\n", "parts.csv")
    variables = {"part": {"catalogue": "parts.csv"}}
    manual(variables=variables, objectives={"cost": {"minimise": "part.price"}})
    assert "line 3 has no price" in caplog.text


def test_numbers_that_passed_through_single_precision(manual, folder):
    study = manual(variables={"c": [0.1, 0.2, 0.3], "d": {"from": 0, "to": 1, "step": 0.1}})
    singles = np.float32([0.1, 0.3, 0.100001])
    pq.write_table(pa.table({"c": singles, "d": singles[[1, 0, 0]], "y": [1, 2, 3]}), "r.parquet")
    told = study.import_("r.parquet")
    assert (told.stored, told.skipped) == (2, 1)
    study.import_(written(folder, "c,d,y\n0.200000003,0.699999988079071,4\n"))
    assert stored(study, "c, d") == [(0.1, 0.3), (0.3, 0.1), (0.2, 0.7)]


def test_the_status_words_of_other_programs(manual, folder):
    study = manual()
    rows = "Status,c,y\nCOMPLETED,0.1,41\nFAILED,0.2,crashed\nEARLY_STOPPED,0.3,7\n"
    assert study.import_(written(folder, rows)).skipped == 1
    assert stored(study, "c, status, y") == [(0.1, "ok", 41), (0.2, "failed", None)]
    with pytest.raises(InputError, match="line 2: the status 'doubtful'"):
        study.import_(written(folder, "status,c,y\ndoubtful,0.3,5\n"))


def test_the_trials_of_an_optuna_study(manual, folder, caplog):
    def objective(trial):
        x, grade = trial.suggest_int("x", 0, 2), trial.suggest_categorical("grade", ["a", "b"])
        trial.set_user_attr("stress", 10 * x)
        if x == 2:
            raise optuna.TrialPruned if grade == "a" else ArithmeticError
        return x, 5 - x

    search = optuna.create_study(directions=["minimize"] * 2)
    for x, grade in [(0, "a"), (1, "b"), (0, "a"), (2, "a"), (2, "b")]:
        search.enqueue_trial({"x": x, "grade": grade})
    search.optimize(objective, 5, catch=ArithmeticError)
    search.trials_dataframe().to_csv("trials.csv")
    for name, source in {"frame": search.trials_dataframe(), "file": "trials.csv"}.items():
        variables = {"x": [0, 1, 2], "grade": {"choices": ["a", "b"]}}
        study = manual(name, variables=variables, objectives={"mass": "min", "sag": "min"})
        told = study.import_(source)
        assert (told.stored, told.known, told.skipped) == (3, 1, 1)
        assert stored(study, "x, grade, status, mass, sag, stress, seconds > 0") == [
            (0, "a", "ok", 0, 5, 0, True),
            (1, "b", "ok", 1, 4, 10, True),
            (2, "b", "failed", None, None, 20, True),
        ]
    assert "values_0 as mass, values_1 as sag" in caplog.text


OTHERS = {
    "Optuna with a named metric": "number,value_y,params_c,state\n0,4,0.1,COMPLETE\n"
    "1,5,0.3,COMPLETE\n2,,0.2,RUNNING\n",
    "Ax": ",trial_index,arm_name,trial_status,generation_node,y,c\n0,0,0_0,COMPLETED,Sobol,4,0.1\n"
    "1,1,1_0,COMPLETED,MBM,5,0.3\n2,2,0_0,COMPLETED,MBM,4,0.1\n3,3,3_0,ABANDONED,MBM,9,0.2\n",
    "Dakota": "%eval_id interface     c  obj_fn \n1            NO_ID   0.1       4 \n"
    "2            NO_ID   0.3       5 \n3            NO_ID   0.1       4 \n",
    "Design Explorer": "in:C [m],out:Y[kWh],img,threeD\n0.1,4,a.png,\n0.3,5,b.png,\n",
}


@pytest.mark.parametrize("text", OTHERS.values(), ids=OTHERS)
def test_other_optimisers_tables_as_they_are_written(manual, folder, text):
    study = manual()
    study.import_(written(folder, text))
    assert stored(study, "c, y, status") == [(0.1, 4, "ok"), (0.3, 5, "ok")]


def test_a_name_of_the_problem_is_never_taken_for_an_optimisers(manual, folder):
    study = manual(variables={"params_c": [1, 2]}, objectives={"value": "min"})
    study.import_(written(folder, "number,params_c,value\n7,2,3\n"))
    assert stored(study, "params_c, value, number") == [(2, 3, 7)]


def test_nearest_steps(manual, folder, caplog):
    study = manual(variables={"x": {"from": 0, "to": 1, "resolution": 0.1}, "n": [1, 2]})
    path = written(folder, "x,n,y\n0.33,1,1\n0.29,1,2\n0.5,1,3\n0.52,1,4\n1.2,1,5\n0.7,1.1,6\n")
    assert study.import_(path).stored == 1
    study.import_(path, nearest=True)
    said = caplog.text
    assert stored(study, "x, y") == [(0.5, 3), (0.3, 2)]
    assert "x: moved 3 values to the nearest step of 0.1, by 0.02 on average and 0.03 at" in said
    assert "skipped lines 2, 5 (its step has a result already)" in said
    told = study.import_([{"x": 0.31, "n": 1, "y": 9}], nearest=True)
    assert (told.stored, told.skipped) == (0, 1)


FRAME = {
    "variables": {
        "post": {"catalogue": [{"name": "A", "m": 1}, {"name": "B", "m": 2}], "count": 2},
        "braced": {"choices": [False, True]},
        "brace": {"values": [10, 20], "when": "braced"},
    },
    "parameters": {"length": [3, 4]},
    "outputs": {"use": {"of": "post"}},
    "objectives": {"worst": {"minimise": "max(use)"}},
}
ROWS = [(["A", "B"], False, None, [0.5, 0.25]), (["B", "B"], True, 20, [0.125, 1.5])]


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_arrays_and_inactive_variables_read_back(manual, ending):
    first, second = manual("first", **FRAME), manual("second", **FRAME)
    first.import_(Table(["post", "braced", "brace", "use"], ROWS))
    first.export("evaluations", f"out.{ending}")
    assert second.import_(f"out.{ending}").stored == 2
    assert stored(second, "post, braced, brace, use") == ROWS
    assert second.sql("from evaluations").columns == first.sql("from evaluations").columns
    assert [values for _, values, _ in read_variants(second.problem, f"out.{ending}")] == [
        {"post": ("A", "B"), "braced": False, "length": (3, 4)},
        {"post": ("B", "B"), "braced": True, "brace": 20, "length": (3, 4)},
    ]


def test_an_asked_sheet_with_arrays_is_told_with_or_without_its_ids(manual, folder):
    study = manual(**FRAME, search={"method": "enumerate"})
    study.ask(4).save("asked.csv")
    header, *lines = (folder / "asked.csv").read_text().splitlines()
    assert "post[1],post[2]" in header
    filled = [f"{header},use[1],use[2]", *(f"{line},1,2" for line in lines)]
    assert study.tell(written(folder, "\n".join(filled[:3]))).stored == 2
    bare = [line.partition(",")[2] for line in (filled[0], *filled[3:])]
    assert study.tell(written(folder, "\n".join(bare))).stored == 2
    assert stored(study, "status, worst") == [("ok", 2)] * 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("post[1],post[2],post[3]\nA,A,A\n", "'post' has only 2 members"),
        ('post\n"[A,B,A]"\n', "line 2: 'post' has 2 members, but the list has 3"),
        ("post[2],braced\nC,true\n", "line 2: C is no value of 'post'"),
        ("mass\n1\n", "no column named after a variable"),
    ],
)
def test_a_table_of_variants_that_does_not_fit(manual, folder, text, message):
    with pytest.raises(InputError, match=message):
        read_variants(manual(**FRAME).problem, written(folder, text))


def test_an_active_variable_needs_its_value(manual, folder):
    with pytest.raises(InputError, match=r"no value for brace\. It is missing in .*line 2"):
        manual(**FRAME).import_(written(folder, "post,braced,brace,use[1],use[2]\nA,true,,1,1\n"))
