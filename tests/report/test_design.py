"""What the page tells a client of a design with members, options, a baseline and scenarios."""

import csv
from xml.etree import ElementTree

import pytest
from python_calamine import CalamineWorkbook

import odsql

LOADS = [90, 60, 30]


def tower(post, braced, brace, wind, ice):
    stiffness = [area + (brace or 0) for area in post]
    return {
        "stress": [(wind * load + ice) / area for load, area in zip(LOADS, post, strict=True)],
        "drift": [12 * wind / each for each in stiffness],
    }


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    problem = odsql.Problem(
        name="tower",
        label="Radio <b>mast",
        description="Three storeys.",
        baseline={"post": 4, "braced": True, "brace": 2},
        variables={
            "post": {"values": [1, 2, 4], "count": 3, "label": "Post area", "unit": "cm²"},
            "braced": {"choices": [False, True], "labels": ["plain", "braced"], "label": "System"},
            "brace": {"values": [1, 2], "when": "braced", "label": "Brace area"},
        },
        parameters={"wind": {"value": 1.0, "unit": "kPa", "label": "Wind pressure"}, "ice": 0},
        scenarios={"winter": {"ice": 9}, "storm": {"wind": 1.2}},
        outputs={
            "stress": {"of": "post", "unit": "MPa", "label": "Post stress"},
            "drift": {"unit": "mm", "label": "Storey drift"},
        },
        objectives={
            "mass": {
                "minimise": "10 * sum(post) + if(braced, 25 * brace, 0)",
                "unit": "kg",
                "label": "Steel mass",
            },
            "sway": {"minimise": "sum(drift)", "unit": "mm", "label": "Sway"},
        },
        constraints={
            "strong": {"formula": "stress <= 40", "label": "Strength"},
            "stiff": {"formula": "max(drift) <= 16", "label": "Drift limit"},
        },
        preference={"weights": {"mass": 1}},
        evaluator=tower,
    )
    study = odsql.Study(tmp_path_factory.mktemp("tower") / "tower.duckdb", problem)
    study.run(method="enumerate")
    return study


def rows(page, table):
    lines = page.tab.locator(table).locator("tbody tr").all()
    return [[cell.strip() for cell in line.locator("td").all_text_contents()] for line in lines]


def test_the_recommendation_its_schedules_and_its_shortlist(study, folder, open_page):
    page = open_page(study.report("tower.html"))
    assert page.text("h1") == "Radio <b>mast"
    assert page.texts(".objectives dt") == ["Steel mass", "Sway (worst of 2 scenarios)"]
    assert page.texts(".objectives dd")[:2] == ["70 kg", "59% less than the baseline's 170 kg"]
    assert page.texts(".objectives .worse") == ["250% more than the baseline's 7.2 mm"]
    assert page.texts(".variables dd") == ["plain", "baseline: braced"]
    assert page.text(".sureness").endswith("analysed, and no other design is allowed.")
    assert [m["c3"] for m in page.marks("front") if m.get("kind") == "baseline"] == [170]

    assert rows(page, ".limits") == [
        ["Strength", "98%", "Post area 3", "winter"],
        ["Drift limit", "90%", "Storey drift 3", "storm"],
    ]
    assert rows(page, ".scenarios") == [
        ["winter", "Strength", "1", "9", "21"],
        ["storm", "Drift limit, Sway", "1.2", "0", "25.2"],
    ]
    assert page.texts(".schedule h3") == ["Post area", "Storey drift"]
    assert rows(page, ".schedule >> nth=0") == [
        ["1", "4", "4", "27", "68%", "storm"],
        ["2", "2", "4", "36", "90%", "storm"],
        ["3", "1", "4", "39", "98%", "winter"],
    ]
    assert page.texts(".schedule .governs td:first-child") == ["3", "3"]

    table = page.table()
    assert (table["Post area"][0], table["System"][0]) == ("4, 2, 1", "plain")
    assert [float(end) for end in table["Storey drift"][0].split(" to ")] == [3.6, 14.4]
    assert [row[1] for row in rows(page, ".schedule >> nth=1")] == ["3.6", "7.2", "14.4"]
    assert "worst of 2 scenarios" in page.text(".members th:has-text('Storey drift')")
    assert page.texts(".constraints td:last-child .text")[0].startswith("Post area ")
    for box in page.tab.locator("[name=mark]").all()[:2]:
        box.check()
    assert "Post area 3 cm²" in page.texts(".shortlist tr:not(.same) th")
    assert "Post area 1 cm²" in page.texts(".shortlist tr.same th")
    with page.tab.expect_download() as download:
        page.tab.click("[name=csv]")
    first, _ = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert [first[name] for name in ("post[1]", "post[3]", "braced", "brace")] == [
        *("4", "1", "false", "")
    ]
    best = study.choose()[0]
    assert (int(first["variant_id"]), first["stage"]) == (best["variant_id"], "1")
    assert [float(first[f"drift[{n}]"]) for n in (1, 2, 3)] == pytest.approx([3.6, 7.2, 14.4])
    assert page.text(".preferred h2").endswith(f"#{best['variant_id']}")


def test_the_member_that_uses_most_of_its_limit_governs(study_of, folder):
    study = study_of(
        lambda bar, capacity: {"force": [950, 10], "f": sum(bar)},
        variables={"bar": {"values": [1, 2], "count": 2, "label": "Bar"}},
        parameters={"capacity": [1000, 50]},
        outputs={"force": {"of": "bar"}, "f": {}},
        objectives={"f": "min"},
        constraints={"holds": "force <= capacity"},
    )
    study.run()
    page = study.report("bars.html").read_text("utf-8")
    limits = page.partition('class="limits')[2].partition("</table>")[0]
    assert ">95%<" in limits
    assert page.count('"text">Bar 1<') == 2


def test_a_shortlist_names_members_by_their_labels(study_of, open_page):
    post = {"values": [1, 2], "count": 2, "member_labels": ["Foot", "=Top"], "unit": "cm²"}
    study = study_of(lambda post: {"f": sum(post), "g": -post[0]}, variables={"post": post})
    study.run()
    page = open_page(study.report("posts.html"))
    for box in page.tab.locator("[name=mark]").all():
        box.check()
    assert page.texts(".shortlist tr.same th") == ["=Top cm²"]
    with page.tab.expect_download() as download:
        page.tab.click("[name=xlsx]")
    download.value.save_as("posts.xlsx")
    heads = CalamineWorkbook.from_path("posts.xlsx").get_sheet_by_index(0).to_python()[0]
    assert {"Foot [cm²]", "=Top [cm²]"} <= set(heads)


@pytest.fixture(scope="module")
def tank(tmp_path_factory):
    """Pipes and junctions from tables, and a curve with a spike in two scenarios."""
    folder = tmp_path_factory.mktemp("tank")
    (folder / "pipes.csv").write_text("id,length\nP-7,100\n1,300\n")
    (folder / "junctions.csv").write_text("id,height\nJ-3,5\nJ-9,20\n")

    def network(pipe, demand, **tables):
        level = [demand * sum(pipe)] * 5000
        level[1234] = 99
        return {
            "speed": [demand / pipe[0], 1.5 * demand / pipe[1]],
            "pressure": [30 + sum(pipe), 20 + sum(pipe)],
            "hour": [step / 100 for step in range(5000)],
            "level": level,
        }

    problem = odsql.Problem(
        name="tank",
        baseline={"pipe": 3},
        parameters={
            "pipes": {"table": str(folder / "pipes.csv"), "key": "id"},
            "junctions": {"table": str(folder / "junctions.csv"), "key": "id"},
            "demand": 1,
        },
        scenarios={"winter": {}, "summer": {"demand": 2}},
        variables={"pipe": {"values": [1, 2, 3], "of": "pipes", "label": "Bore"}},
        outputs={
            "speed": {"of": "pipe", "label": "Speed"},
            "pressure": {"of": "junctions"},
            "hour": {},
            "level": {"against": "hour", "unit": "m"},
        },
        objectives={"cost": {"minimise": "sum(pipe)"}, "rush": {"minimise": "max(speed)"}},
        constraints={"slow": "speed <= 2.5", "served": "pressure >= 20"},
        preference={"weights": {"cost": 1}},
        evaluator=network,
    )
    study = odsql.Study(folder / "tank.duckdb", problem)
    study.run(method="enumerate")
    return study


@pytest.mark.slow
def test_members_of_tables_and_curves(tank, folder, open_page):
    def curves():
        lines = page.marks("curves-0", "line")
        return sorted((line["name"], line["scenario"], line["y"]) for line in lines)

    page = open_page(tank.report("tank.html"))
    assert [row[2] for row in rows(page, ".limits")] == ["P-7", "J-9"]
    assert [row[:4] for row in rows(page, ".schedule >> nth=0")] == [
        ["P-7", "1", "3", "2.0"],
        ["1", "2", "3", "1.5"],
    ]
    assert [row[0] for row in rows(page, ".schedule >> nth=1")] == ["J-3", "J-9"]

    numbers = {tuple(row["pipe"]): row["variant_id"] for row in tank.sql("from designs")}
    best, baseline = f"#{numbers[1, 2]}, recommended", f"#{numbers[3, 3]}, baseline"
    shown = [
        (best, "summer", 6),
        (best, "winter", 3),
        (baseline, "summer", 12),
        (baseline, "winter", 6),
    ]
    assert curves() == sorted(shown)
    assert "100" in page.texts("[data-chart=curves-0] .role-axis-label text")
    other = f"#{numbers[2, 2]}"
    page.tab.get_by_role("checkbox", name=f"Shortlist {other}", exact=True).check()
    assert curves() == sorted([*shown, (other, "summer", 8), (other, "winter", 4)])
    [row] = tank.evaluate(page.download("csv"))[:1]
    assert row["variant_id"] == numbers[2, 2]

    drawing = tank.plot("level.svg", chart="curves", y="LEVEL").read_text("utf-8")
    assert all(words in drawing for words in (best, baseline, "level [m]", "summer"))
    with pytest.raises(odsql.InputError, match="Did you mean 'level'"):
        tank.plot("level.svg", chart="curves", y="levels")


@pytest.mark.slow
def test_intervals_and_what_a_chance_proves(study_of, open_page):
    study = study_of(
        lambda size, load: {"stress": load / size},
        variables={"size": [2, 3]},
        parameters={"load": {"value": 100, "sd": 10, "unit": "N"}},
        objectives={"size": "min", "stress": "min"},
        constraints={"holds": {"formula": "stress <= 90", "chance": 0.9, "label": "Strength"}},
        preference={"weights": {"size": 1}},
    )
    study.run()
    page = open_page(study.report("rod.html"))
    # Twenty of twenty give the lower 90% bound 0.1 ** (1 / 20).
    proof = "chance of 90%: 20 of 20 draws passed, which proves a chance of only 89%"
    assert proof in page.text(".certainty")
    ends = [(row["stress.low"], row["stress.high"]) for row in study.front()]
    assert page.text(".interval") == "90% interval of the mean: {:.2f} to {:.2f}".format(*ends[0])
    assert [
        (bar["low"], bar["high"]) for bar in page.marks("front", "rule") if "low" in bar
    ] == ends
    assert page.table()["Draws"] == ["20", "20"]
    assert "normal, sd 10" in page.text("footer")


def test_figures_take_members_and_carry_labels(study, folder):
    path = study.plot("grid.svg", chart="grid", x="post[2]", y="braced")
    texts = {" ".join(each.itertext()) for each in ElementTree.parse(path).findall(".//{*}text")}
    assert {"Post area 2 [cm²]", "System", "plain", "Steel mass [kg]"} <= texts
    with pytest.raises(odsql.InputError, match="'drift' is an array"):
        study.plot("front.svg", x="drift")
