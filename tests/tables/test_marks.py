"""A row that its own program marks as no result reaches no front, by any command."""

import optuna
import pytest

import odsql

MARKED = {
    "pruned": "c,y,state\n1,4,COMPLETE\n2,1,PRUNED\n",
    "enumeration": "c,y,Run state\n1,4,TrialState.COMPLETE\n2,1,TrialState.RUNNING\n",
    "failed": "c,y,status\n1,4,ok\n2,1,diverged\n",
    "stopped": "arm_name,c,y,trial_status\n0_0,1,4,COMPLETED\n1_0,2,1,EARLY_STOPPED\n",
    "Ax infeasible": "arm_name,c,y,is_feasible\n0_0,1,4,True\n1_0,2,1,False\n",
    "by hand": "c,y,feasible\n1,4,yes\n2,1,no\n",
    "surrogate": "%eval_id interface c y\n1 fem 1 4\n2 APPROX_INTERFACE 2 1\n",
    "margins": 'params_c,y,system_attrs_constraints\n1,4,"(0.0, -1)"\n2,1,"(-1.0, 1e-09)"\n',
    "one margin": 'params_c,y,system_attrs_constraints\n1,4,"(-1.0,)"\n2,1,"(np.float64(2.0),)"\n',
}


def manual(**sections):
    sections = {"variables": {"c": [0, 1, 2]}, "objectives": {"y": "min"}} | sections
    return odsql.Study(problem=odsql.Problem(name="s", evaluator={"manual": True}, **sections))


@pytest.mark.parametrize("text", MARKED.values(), ids=MARKED)
def test_a_marked_row_is_on_no_front(folder, caplog, text):
    (folder / "rows.csv").write_text(text)
    assert odsql.pareto("rows.csv", minimise="y")["y"] == [4]
    assert "skipped line 3 (marked as" in caplog.text
    assert odsql.choose("rows.csv", minimise="y")["y"] == [4]
    study = manual()
    study.import_("rows.csv")
    assert study.front()["y"] == [4]


@pytest.mark.parametrize("words", [("used", "new"), ("Ohio", "Utah"), (True, False)])
def test_a_state_that_is_no_status_stays_an_ordinary_column(folder, words):
    rows = {"c": [1, 2], "y": [4, 1], "state": list(words)}
    assert odsql.pareto(rows, minimise="y")["y"] == [1]
    study = manual()
    study.import_(rows)
    assert study.sql("select y, state from front").rows == [(1, words[1])]


def test_optunas_infeasible_trials_are_kept_with_their_margins(folder):
    def objective(trial):
        trial.set_constraint("sag", 1 - trial.suggest_int("c", 0, 2))
        return trial.params["c"]

    search = optuna.create_study(sampler=optuna.samplers.GridSampler({"c": [0, 1, 2]}))
    search.optimize(objective)
    assert odsql.pareto(search.trials_dataframe(), minimise="value")["params_c"] == [1]
    study = manual()
    study.import_(search.trials_dataframe())
    stored = study.sql("select y, status, constraint_sag from evaluations order by c")
    assert stored.rows == [(0, "failed", 1), (1, "ok", 0), (2, "ok", -1)]


def test_the_problems_constraints_judge_odsqls_own_export(folder):
    study = manual(constraints={"enough": "y >= 2"})
    study.import_({"c": [1, 2], "y": [4, 1]})
    exported = study.sql("from evaluations")
    assert odsql.pareto(exported, minimise="y")["y"] == [4]
    relaxed = odsql.Study("relaxed.duckdb", manual().problem)
    relaxed.import_(exported)
    assert relaxed.front()["y"] == [1]


def test_an_ax_summary_in_per_cent_is_refused(folder):
    rows = {"c": [1, 2], "y": ["0%", "-12.5%"]}
    with pytest.raises(odsql.InputError, match="per cent of Ax's baseline"):
        manual().import_({"arm_name": ["status_quo", "0_0"]} | rows)
    assert manual().import_(rows).stored == 2
