"""Reports of every state that a study or a table can be in."""

import re
import shlex

import numpy as np
import pandas as pd

import odsql

BLUE, VERMILION, ORANGE = "#0072b2", "#d55e00", "#e69f00"


def fills(page, chart="front"):
    return [mark["fill"] for mark in page.marks(chart)]


def test_an_empty_front(study_of, open_page):
    study = study_of(constraints={"low": "f <= -1"})
    study.run()
    page = open_page(study.report("g.html"))
    assert "which violates low by 1: a=0 b=0" in page.text(".preferred")
    assert fills(page) == [VERMILION] * 9
    assert "NaN" not in page.text()


def test_a_front_of_one_row_in_one_objective(study_of, open_page):
    study = study_of(objectives={"f": "max"})
    study.run()
    page = open_page(study.report("g.html"))
    assert page.tab.locator(".headline dd").all_inner_texts() == ["4", "2", "2"]
    assert fills(page).count(BLUE) == 1
    assert page.table()["f"] == ["4"]
    assert page.tab.locator(".weights").is_hidden()


def test_a_study_without_results(study_of, open_page):
    study = study_of(evaluator={"manual": True})
    study.ask(2)
    page = open_page(study.report("g.html"))
    assert "no variant of the study is evaluated yet" in page.text(".preferred")
    assert "Still pending: 2" in page.text(".facts")


def test_during_a_run(g_files, spawn, until, command, open_page, folder):
    g_files.hold(5)
    run = spawn("run", "--method", "enumerate")
    until(lambda: len(g_files.calls) == 5)
    until(lambda: len(odsql.Study().sql("from evaluations where status = 'ok'")) == 4)
    command("report", "-o", "g.html")
    g_files.release(5)
    assert run.wait() == 0
    page = open_page(folder / "g.html")
    facts = page.text(".facts")
    assert "4 evaluations made" in facts
    assert "Nothing is predicted (too few results" in page.text(".drivers")
    assert page.tab.locator(".drivers figure").count() == 0
    assert "still under way" in facts
    assert "so far, and the search is still looking" in page.text(".sureness")


def test_stages_their_paths_and_attachments(study_of, open_page):
    picture = '<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20"/>'

    def details(a, b, load):
        bill = [{"name": "<b>bar", "length_m": 2, "mass_kg": 10.0 * a + b}]
        bill += [{"name": "joint", "length_m": None, "mass_kg": 0.5}]
        return {"bill_of_materials": bill, "plan.svg": picture}

    stages = [{"vary": ["a"], "start": {"a": 1, "b": 1}}, {"vary": ["b"]}, {"vary": ["a"]}]
    stages[1]["parameters"] = {"load": 5}
    study = study_of(
        evaluator={"details": details},
        parameters={"load": 3},
        stages=stages,
        search={"method": "walk"},
    )
    study.stage(2)
    study.choose(stage=2, pick={"a": 0, "b": 1}, note="Agreed <b>on site")
    picked = study.sql("select variant_id from picks").rows[0][0]
    study.details()
    page = open_page(study.report("g.html"))
    assert f"stage 2, as picked: #{picked}" in page.text(".preferred h2").lower()
    assert page.text(".note q") == "Agreed <b>on site"
    assert "Not run yet: stage 3" in page.text("#answer")
    assert "picked by hand from 3 designs analysed, at least one of which" in page.text(".sureness")
    assert "your choice" not in page.text()
    assert ORANGE not in fills(page)
    assert page.table("#section-2 .members")["b"] == ["0", "1"]
    assert page.texts("#section-2 .preferred-row .row-name") == [f"#{picked}"]

    page.tab.locator("#section-2 [name=mark]").first.check()
    for kind in ("csv", "xlsx"):
        [again] = study.evaluate(page.download(kind))
        assert (again["a"], again["b"], again["load"]) == (0, 0, 5)

    assert page.text("#section-1").split("\n")[-1] == (
        "Unlike in stage 2, it varies a (not b); load is 3 (not 5). "
        "So its figures cannot be compared with those of the recommended design."
    )
    page.tab.click("#section-1 summary")
    page.tab.wait_for_selector("#section-1 [data-chart=hypervolume] svg")
    assert page.texts("#section-1 .opening dd") == ["1", "0"]
    assert not re.search(r"\d\.\s+\d", page.text("#section-1 .opening"))
    moves = page.tab.locator("#section-1 [data-chart=grid] .mark-rule.role-mark line")
    ends = moves.evaluate_all("(lines) => lines.map(({__data__: {datum}}) => [datum.x0, datum.x1])")
    assert sorted(ends) == [[1, 0], [1, 2]]
    assert page.text("#details summary") == "Bill of materials 2 rows"
    assert page.texts("#details tbody td") == ["<b>bar", "2", "1.0", "joint", "", "0.5"]
    assert "Total" not in page.text("#details")
    assert page.tab.evaluate("document.querySelector('#details img').naturalWidth") == 30


def test_a_table_with_awkward_names_and_gaps(folder, command, open_page):
    (folder / "my parts.csv").write_text(
        "name;cost.net;it's [kN];datum['x']\n"
        "</script><b>x;1,000;5;1\nb;2,000;9;2\nc;3,000;1;3\nd;lost;2;4\n"
    )
    goals = ["--min", "cost.net", "--max", "it's", "--weight", "it's=1"]
    reading = ["--decimal", ",", "--missing", "lost", "--delimiter", ";"]
    command("report", "my parts.csv", *goals, *reading)
    page = open_page(folder / "report.html")
    assert page.table()["name"] == ["b", "</script><b>x"]
    assert "4 rows: 2 on the front, 1 dominated, 1 failed or unusable." in page.text(".opening")
    assert page.text(".command").startswith("odsql choose 'my parts.csv' --min cost.net")
    chosen = command(*shlex.split(page.text(".command"))[1:], "--format", "json").rows
    assert [(row["name"], row["cost.net"]) for row in chosen] == [("b", 2), ("</script><b>x", 1)]
    assert page.tab.locator("figure").count() == 1


def test_numbers_at_the_limits_of_a_double(folder, open_page):
    table = pd.DataFrame({"a": [1e308, -1e308], "b": [1e-310, 3e-310], "c": [1e15, 1e15 + 0.25]})
    page = open_page(odsql.report(table, "a.html", minimise=["a", "b", "c"]))
    assert page.table()["a"] == ["1.000e+308", "-1.000e+308"]


def test_only_dominated_points_are_thinned(study_of, open_page):
    side = {"from": 0, "to": 89, "step": 1}
    study = study_of(
        evaluator={"manual": True},
        variables={"a": side, "b": side},
        constraints={"high": "f + g >= 40"},
    )
    a, b = np.indices([90, 90]).reshape(2, -1)
    study.import_(pd.DataFrame({"a": a, "b": b, "f": a, "g": b}))
    page = open_page(study.report("g.html"))
    assert "41 on the front, 7,239 dominated, 820 infeasible" in page.text(".opening")
    assert "4,000 of the 7,239 dominated points" in page.text(".thinning")
    assert page.tab.locator("[data-chart=front] canvas").count() == 1
    # Each band of the grid still has the best value of all its variants.
    cells = {(m["x"], m["y"]): m["amount"] for m in page.marks("grid", "rect") if "amount" in m}
    rows = study.sql("select a // 5, b // 5, min(f) from evaluations where feasible group by all")
    assert cells == {(x, y): least for x, y, least in rows.rows}
    drawing = study.plot("g.svg").read_text()
    # The legend has one more of each.
    assert [drawing.count(f'fill="{each}"') for each in (BLUE, VERMILION)] == [42, 821]
