"""What commands and the report say of a study with an array, an option and scenarios."""

import re

import pytest

import odsql

POST = {"values": [1, 2, 4], "count": 2, "label": "Post", "member_labels": ["Foot", "<Top>"]}


def uses(post, braced, brace, wind):
    return {"use": [wind / post[0] / 4, 1 / wind / post[1]]}


def mast(**post):
    return odsql.Problem(
        name="mast",
        variables={
            "post": POST | post,
            "braced": {"choices": [False, True]},
            "brace": {"values": [1, 2], "when": "braced"},
        },
        parameters={"wind": {"value": 1, "label": "Wind"}},
        scenarios={"calm": {}, "storm": {"wind": 3}},
        outputs={"use": {"of": "post"}},
        objectives={"mass": {"minimise": "sum(post)"}, "most": {"minimise": "max(use)"}},
        constraints={"holds": "use <= 1"},
        search={"method": "enumerate", "budget": 8},
        evaluator=uses,
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = odsql.Study(tmp_path_factory.mktemp("mast") / "mast.duckdb", mast())
    study.run()
    return study


def test_fronts_say_how_their_figures_are_taken(study, command):
    notice = "worst of 2 scenarios"
    for words in (["front"], ["choose"]):
        assert notice in command(*words, "--db", study.path).out.splitlines()[1]
        assert command(*words, "--format", "csv", "--db", study.path).err.count(notice) == 1
    assert command("export", "front", "-o", "front.csv", "--db", study.path).err.count(notice) == 1
    assert notice not in command("export", "evaluations", "-o", "all.csv", "--db", study.path).err


def test_the_summary_gives_the_hypervolume_once(study, command):
    shown = command("summary", "--db", study.path).out
    assert shown.count("Hypervolume") == 1
    assert "since the last gain" in shown
    assert "Raise --budget" in shown


def test_the_report_speaks_to_a_client(study, folder):
    page = study.report("mast.html").read_text("utf-8")
    text = " ".join(re.sub(r"<[^>]*>", " ", page[page.index("<main>") :]).split())
    assert study.check()[0]["variants"] == 27
    assert "27 designs" in text
    assert "the search used up its budget." in text
    assert "--budget" not in text
    assert "Parameters Wind by scenario 1, 3" in text
    assert "Fixed here" not in text
    assert "<td>Foot" in page
    assert "<td>&lt;Top&gt;" in page
    assert "Post 2" not in text
    assert re.search(r"(Foot|&lt;Top&gt;), (calm|storm)", text.partition("governed by")[2])
    assert "use[" not in text


def test_member_labels_outdate_nothing(study):
    relabelled = odsql.Study(study.path, mast(member_labels=["Lower", "Upper"]))
    relabelled.evaluate({"post": 1, "braced": False})
    assert relabelled.sql("select stale from stage_results").rows == [(False,)]
    assert len(relabelled.sql("from history")) == 8
    assert odsql.Study(study.path, mast()).run().evaluated == 0


@pytest.mark.parametrize(
    ("post", "message"),
    [
        ({"member_labels": ["Foot"]}, "there are 1, but `count` is 2"),
        ({"count": None}, "only an array has members"),
        ({"labels": ["Foot", "Top"]}, "use `member_labels`"),
    ],
)
def test_labels_must_fit(post, message):
    with pytest.raises(odsql.InputError, match=message):
        mast(**post)


def test_rows_that_name_no_scenario_are_refused(folder):
    study, row = odsql.Study("mast.duckdb", mast()), {"post": 1, "braced": False, "use": [1, 1]}
    study.import_([row], set={"scenario": "storm"})
    study.import_([{**row, "post": 2, "wind": 3}])
    with pytest.raises(
        odsql.InputError, match=r"the scenarios differ in wind\. Add a column odsql_scenario"
    ):
        study.import_([{**row, "post": 4}])
    assert len(study.sql("from evaluations")) == 2


def test_two_rows_of_one_case_must_agree(folder):
    rows = [{"post": [1, 1], "braced": False, "wind": 3, "use": [n / 3, 1 / 7]} for n in (1, 2)]
    with pytest.raises(odsql.InputError, match=r"use\[1\] is 0.6667 against 0.3333\. Keep one"):
        odsql.Study("mast.duckdb", mast()).import_(rows)


def test_the_report_says_what_each_scenario_governs(study_of):
    study = study_of(
        lambda post, wind: {"use": [wind / 4, 0.5 / wind], "sway": wind * 2},
        variables={"post": {"values": [1], "count": 2}},
        parameters={"wind": 1},
        scenarios={"calm": {}, "storm": {"wind": 3}},
        outputs={"use": {"of": "post"}, "sway": {}},
        objectives={"mass": {"minimise": "sum(post)"}},
        constraints={"holds": "use <= 1", "still": "sway <= 10"},
    )
    study.run()
    page = study.report("mast.html").read_text("utf-8")
    assert '<td>calm<td><span class="text">1 member</span>' in page
    assert 'sway <span class="basis">(worst of 2 scenarios)</span></dt>\n  <dd>6' in page
