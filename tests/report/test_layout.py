"""The page on a narrow screen, under a finger and on paper, and charts of awkward data."""

from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from odsql.reports.charts.labels import shortened

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}


def colliding(page, chart):
    """The pairs of a chart's axis labels that overlap."""
    boxes = page.boxes(f"[data-chart={chart}] .role-axis-label text")
    assert len(boxes) > 2
    return [
        (a, b)
        for a, b in combinations(boxes, 2)
        if min(a[2], b[2]) > max(a[0], b[0]) + 1 and min(a[3], b[3]) > max(a[1], b[1]) + 2
    ]


def test_a_wide_table_on_a_screen_and_on_paper(wide, open_page, check_printed_wide):
    page = open_page(wide)
    assert page.texts(".objectives dd")[0].startswith("1,")
    headings = page.boxes(".members th")
    assert page.texts(".members th .name")[4] == "sag"
    assert headings[4][2] < 1300 < headings[-1][0]
    page.tab.eval_on_selector(".members .scroller", "(it) => it.scrollTo(9999, 0)")
    assert page.boxes(".members th")[1] == headings[1]
    assert page.boxes(".members th")[-1][2] < 1300
    assert len(set(page.table()["section"])) == 10
    cut = "(all) => all.filter((it) => it.scrollWidth > it.clientWidth + 1).length"
    assert page.tab.eval_on_selector_all(".members td, .members .text", cut) == 0

    left, right = page.boxes(".chart svg")
    assert left[2] <= right[0] + 6
    assert colliding(page, "front") == colliding(page, "parallel") == []

    check_printed_wide(page.tab.evaluate, lambda: page.tab.pdf(format="A4"))
    assert len(page.table()["section"]) == 10


def test_a_phone(wide, open_page):
    page = open_page(wide, **PHONE)
    assert page.tab.evaluate("document.documentElement.scrollWidth") == 390
    assert all(0 <= box[0] < box[2] <= 390 for box in page.boxes(".chart svg"))
    assert min(box[3] - box[1] for box in page.boxes(".role-legend-label text")) > 11
    assert colliding(page, "front") == colliding(page, "parallel") == []
    assert page.boxes(".objectives dd")[-1][3] < 800
    assert page.boxes(".members th")[2][2] < 390
    assert "Tap a point" in page.text("[data-chart=front]")

    finger = page.tab.context.new_cdp_session(page.tab)
    x, y = page.place("[data-chart=front] g.role-scope g.role-scope > g > path.background")
    before = page.tab.evaluate("scrollY")
    for step, kind in enumerate(["Start", *["Move"] * 5, "End"]):
        touches = [{"x": x + 3 * step, "y": y - 30 * step}] * (kind != "End")
        finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
        page.settle()
    assert page.tab.evaluate("scrollY") > before + 50
    assert len(page.table()["section"]) == 10
    assert page.marks("front", "rect") == []

    page.tab.reload()
    page.tab.wait_for_selector("body[data-ready]")
    page.tab.touchscreen.tap(*page.place("[data-chart=front] .role-mark path[fill='#0072b2']"))
    assert len(page.texts(".shortlist thead .text")) == 1


def test_a_guided_run_with_long_names_and_a_huge_first_value(study_of, open_page):
    names = [f"Hot-finished hollow section {100 + 5 * n} to EN 10210, S355J2H" for n in range(14)]

    def cost(section, length):
        usual = 50 + (length - 17) ** 2 / 10 + names.index(section)
        return {"cost": 1e9 if (section, length) == (names[0], 0) else usual}

    variables = {"section": {"choices": names}, "length": list(range(28))}
    study = study_of(cost, variables=variables, objectives={"cost": "min"})
    study.run(method="guided", budget=12, start={"section": names[0], "length": 0})
    page = open_page(study.report("g.html"))

    assert "Numbers give the order" in page.text("[data-chart=grid]")
    assert {mark["first_step"] for mark in page.marks("grid", "text")} == set(range(1, 13))
    labels = page.texts("[data-chart=grid] .role-axis-label text")[:14]
    assert labels == [f"…{100 + 5 * n}…" for n in range(14)]
    assert colliding(page, "grid") == []
    assert len({top for _, top, _, _ in page.boxes("[data-chart=front], [data-chart=grid]")}) == 1

    tops = [box[1] for box in page.boxes("[data-chart=front] .role-mark path[fill='#a3acb6']")]
    assert max(tops) - min(tops) > 150
    assert [m["c2"] for m in page.marks("front") if m.get("kind") == "off the scale"] == [1e9]
    assert "off the scale, from 1e+09" in page.text("[data-chart=hypervolume]")
    ticks = page.texts("[data-chart=hypervolume] .role-axis-label text")
    assert max(float(tick) for tick in ticks) < 200

    sentence = page.text(".sureness")
    assert sentence.startswith("It is the best of 12 designs analysed, but")
    assert not any(word in page.text("#answer") for word in ("--", "guided", "odsql", "front"))


@given(st.lists(st.text("ab1 -", max_size=40), max_size=6))
def test_shortened_labels_stay_different(labels):
    assert len(set(shortened(labels, 12))) == len(set(labels))
