"""The report of a study, used in a browser as a reader would use it."""

import csv
import shlex
from collections import Counter

import pytest
from python_calamine import CalamineWorkbook

import odsql

MARKUP = "</script><b>x"
BLUE, GREY, VERMILION, ORANGE = "#0072b2", "#a3acb6", "#d55e00", "#e69f00"
PURPLE = "#cc79a7"
FIRST_PANEL = "[data-chart=front] g.role-scope g.role-scope > g > path.background"


@pytest.fixture(scope="module")
def written(beams, tmp_path_factory):
    return beams.report(tmp_path_factory.mktemp("page") / "beams.html")


@pytest.fixture
def page(open_page, written):
    page = open_page(written)
    page.tab.click("[name=more]")
    return page


def variants(rows):
    return [(str(row["depth"]), str(row["width"]), row["steel"]) for row in rows]


def listed(page):
    """The members of the front that the table lists."""
    table = page.table()
    rows = zip(table["depth"], table["width"], table["steel"], table["score"], strict=True)
    return [row[:3] for row in rows if row[3] != "dominated"]


def test_it_shows_the_study_and_users_text_stays_text(page, beams):
    summary, best = beams.summary(), beams.choose()[0]
    shown = page.tab.locator(".variables dd").all_inner_texts()
    assert shown == [f"{best['depth']} mm", str(best["width"]), best["steel"]]
    assert f"{summary.front_size} designs on the front" in page.text(".facts")
    assert "38 evaluations made" in page.text(".facts")
    assert summary.verdict in page.text(".facts")

    drawn = Counter(mark["fill"] for mark in page.marks("front"))
    infeasible = summary.evaluated - summary.feasible - 1
    in_each_panel = [summary.front_size, summary.feasible - summary.front_size, infeasible]
    assert all(in_each_panel)
    assert [drawn[BLUE], drawn[GREY], drawn[VERMILION]] == [6 * n for n in in_each_panel]
    ideal = next(mark for mark in page.marks("front") if mark.get("kind") == "ideal")
    assert [ideal[f"c{n}"] for n in range(3, 7)] == list(summary.points.rows[0][1:5])
    assert f"{summary.hypervolume:.4g}" in page.text("[data-chart=hypervolume]")
    assert page.tab.locator(".constraints td:nth-child(3)").all_inner_texts() == ["8", "2"]

    for place in (".objectives", ".members", ".failures", "[data-chart=front] .chart"):
        assert MARKUP in page.text(place)
    page.hover(f"[data-chart=front] .role-mark path[fill='{VERMILION}']")
    for words in ("Infeasible", "violates stiff", "depth\t200 mm", "capacity", MARKUP):
        assert words in page.text("#tooltip")
    assert page.tab.locator("b").count() == 0


def test_sliders_rank_as_the_printed_command_does(page, beams, command):
    def check():
        _, *arguments = shlex.split(page.text(".command"))
        chosen = command(*arguments, "--db", beams.path, "--format", "json").rows
        assert listed(page) == variants(chosen)
        scores = list(map(float, page.table()["score"]))
        assert scores == pytest.approx([row["score"] for row in chosen], abs=5.1e-5)
        return chosen[0]

    preferred = check()
    assert variants([preferred]) == variants(beams.choose()[:1])
    assert "your choice" not in page.text()
    sliders = page.tab.locator("input[type=range]")
    page.tab.get_by_role("slider", name="Weight of mass", exact=True).press("Home")
    sliders.nth(3).press("End")
    other = check()
    assert other != preferred
    rings = {mark["id"] for mark in page.marks("front") if mark["fill"] == ORANGE}
    assert rings == {other["variant_id"]}
    for chart in ("front", "parallel", "grid"):
        assert "your choice" in page.texts(f"[data-chart={chart}] .role-legend-label text")

    page.tab.select_option("[name=rule]", "knee")
    check()
    page.tab.select_option("[name=rule]", "chebyshev")
    check()
    page.tab.select_option("[name=scale]", "max")
    assert "would reverse the preference for capacity" in page.text(".status")
    sliders.nth(3).press("Home")
    check()
    page.tab.select_option("[name=rule]", "sum")
    check()
    page.tab.click("[name=restore]")
    assert listed(page)[:1] == variants([preferred])

    page.tab.click("th:has-text('sag') button")
    assert listed(page)[0] == variants([min(beams.front(), key=lambda row: row["sag"])])[0]


def test_your_choice_stays_in_view_under_any_order(wide, open_page):
    page = open_page(wide)
    page.tab.click("th:has-text('dimension_0') button")
    for slider in page.tab.locator("[name=weight]").all()[::2]:
        slider.press("Home")
    assert page.texts("tr.first .row-name") == [page.table()["section"][-1]]
    assert "size 139, grade S355J2H is now your choice, in orange" in page.text(".status")
    page.tab.emulate_media(media="print")
    assert "Tick a row" not in page.text()


def test_brushes_select_in_every_chart_and_in_the_table(page, beams, until):
    front = beams.front()

    def selected():
        """The members in the table, which must be those that stand out in both charts."""
        dots = {m["id"] for m in page.marks("front") if m["fill"] == BLUE and m["opacity"] == 1}
        lines = [m for m in page.marks("parallel", "line") if m.get("fate") == 0]
        assert {m["id"] for m in lines if m["opacity"] > 0.3 and not m["preferred"]} == dots - {
            row["variant_id"] for row in front if row["preferred"]
        }
        rows = [row for row in front if row["variant_id"] in dots]
        assert sorted(listed(page)) == sorted(variants(rows))
        assert 0 < len(rows) < len(front)
        return rows

    page.drag(FIRST_PANEL, (0.01, 0.01), (0.7, 0.99))
    light = selected()
    assert max(r["mass"] for r in light) < min(r["mass"] for r in front if r not in light)

    dimmed = {m["id"] for m in page.marks("front") if m["fill"] == GREY and m["opacity"] < 0.2}
    grey = {m["id"] for m in page.marks("front") if m["fill"] == GREY}
    assert grey - dimmed
    assert set(page.texts("tr.dominated .row-name")) == {f"#{each}" for each in grey - dimmed}

    # The drag goes straight down the last axis, which is upside down: more capacity is better.
    page.drag("[data-chart=parallel] path.background", (0.917, 0.4), (0.917, 0.85))
    strong = selected()
    assert len(strong) < len(light)
    assert min(r["capacity"] for r in strong) > max(r["capacity"] for r in light if r not in strong)

    lit = {(m.get("c0"), m.get("c1")) for m in page.marks("grid", "rect") if m["opacity"] == 1}
    assert lit >= {(row["depth"], row["width"]) for row in strong}
    assert any(m["opacity"] < 1 for m in page.marks("grid", "rect"))

    drawn = len(page.marks("front"))
    page.tab.check("[name=zoom]")
    until(lambda: len(page.marks("front")) < drawn)
    assert selected() == strong
    assert len(page.marks("front", "rect")) == 1

    key = page.tab.locator("[data-chart=grid] .role-legend-gradient path")
    assert key.get_attribute("opacity") == "1"
    page.tab.click("[name=clear]")
    assert len(listed(page)) == len(front)


def test_the_charts_follow_their_controls(page, beams):
    whole = len(page.marks("front"))
    page.tab.check("[name=zoom]")
    page.tab.wait_for_function(
        f"() => document.querySelectorAll('[data-chart=front] .mark-symbol.role-mark path')"
        f".length % {whole}"
    )
    dots = [mark["fill"] for mark in page.marks("front")]
    assert len(dots) < whole
    assert dots.count(BLUE) == 6 * len(beams.front())

    page.tab.select_option("[name=up]", "steel")
    page.tab.select_option("[name=colour]", "capacity")
    page.tab.wait_for_selector("[data-chart=grid] .role-legend-title:has-text('capacity')")
    cells = {(m["c0"], m["c2"]): m["amount"] for m in page.marks("grid", "rect") if "amount" in m}
    best = beams.sql(
        "select depth, steel, max(capacity) from evaluations where feasible group by all"
    )
    assert cells == {(depth, steel): capacity for depth, steel, capacity in best.rows}


def test_predictions_are_those_of_sensitivity_and_are_marked(page, beams):
    # The mass is depth / 10 + width / 4, so the variances are 200 and 195, and steel has none.
    shares = {m["place"]: m["share"] for m in page.marks("sensitivity-0", "text")}
    assert shares == pytest.approx({0: 0.506, 1: 0.494, 2: 0}, abs=0.03)
    assert "is predicted to depend most on" in page.text(".drivers summary")
    assert len(page.marks("accuracy-0")) == 37
    for chart in ("sensitivity", "effects", "accuracy"):
        assert "Predicted by a model" in page.text(f"[data-chart={chart}-0]")
    page.tab.click(".drivers summary:has-text('capacity')")
    page.tab.wait_for_selector("[data-chart=effects-3] svg")


def test_a_shortlist_compares_designs_and_opens_in_a_spreadsheet(folder, open_page):
    names = ["007", "=1+1", "1-2", 'Ø 20, "thin" _x0040_']
    rows = [
        {"part": name, "cost [€]": cost, "mass": mass, "holes": holes, "grade": "S235"}
        for name, cost, mass, holes in zip(
            names, [100, 150, 300, 400], [9.5, 7.125, 2.0, 9.0], [4, 4, 6, 4], strict=True
        )
    ]
    page = open_page(
        odsql.report(rows, "parts.html", minimise=["cost", "mass"]),
        permissions=["clipboard-read"],
    )
    assert page.tab.locator(".shortlist").is_hidden()
    for name in names[:3]:
        page.tab.get_by_role("checkbox", name=f"Shortlist {name}").check()
    page.tab.mouse.click(*page.place(f"[data-chart=front] .role-mark path[fill='{GREY}']"))
    assert {m["c0"] for m in page.marks("front") if m["fill"] == PURPLE} == set(names)
    assert page.texts(".shortlist thead .text") == names
    assert page.texts(".shortlist thead .unit")[-1] == "dominated"
    assert page.texts(".shortlist tbody th") == ["cost €", "mass", "holes", "grade"]
    assert page.texts(".shortlist tbody tr:first-child small") == ["+50%", "+200%", "+300%"]
    assert page.texts(".shortlist .best .text") == ["100", "2.000"]
    assert page.texts(".shortlist tbody tr:nth-child(3) .differs") == ["6"]
    assert page.texts(".shortlist tr.same th") == ["grade"]

    heads, *cells = (
        CalamineWorkbook.from_path(page.download("xlsx")).get_sheet_by_index(0).to_python()
    )
    assert heads == [*rows[0], "Standing"]
    assert [row[:-1] for row in cells] == [list(row.values()) for row in rows]
    assert list(odsql.pareto(page.download("csv"), minimise=["cost", "mass"])) == rows[:3]

    page.tab.click("[name=copy]")
    copied = page.tab.evaluate("navigator.clipboard.readText()").splitlines()
    parts = [row[0] for row in csv.reader(copied, delimiter="\t")]
    assert parts == ["part", "007", "'=1+1", *names[2:]]
    as_html = (
        "navigator.clipboard.read().then(async ([it]) => (await it.getType('text/html')).text())"
    )
    assert '&quot;\\@&quot;" sdnum="1033;0;@">007' in page.tab.evaluate(as_html)

    page.tab.get_by_role("button", name="Take 007 off").click()
    assert not page.tab.get_by_role("checkbox", name="Shortlist 007").is_checked()
    page.tab.click("[name=empty]")
    assert page.tab.locator(".shortlist").is_hidden()
