"""Tables of members: their keys name the members, and no edit pairs a value with the wrong one."""

import csv

import pytest

import odsql
from odsql import InputError

PIPES = "id,length [m],least,existing,street\nP-1,100,1,S,High\nP-2,200,2,S,Low\nP.3,300,1,L,Mill\n"
SIZES = [{"name": "S", "d": 1}, {"name": "M", "d": 2}, {"name": "L", "d": 3}]


def model(pipe, pipes=None):
    return {"speed": [(place + 1) / each["d"] for place, each in enumerate(pipe)]}


@pytest.fixture
def network(study_of, folder):
    def make(table=PIPES, where="d >= pipes.least", labels=None, **sections):
        (folder / "pipes.csv").write_text(table)
        sections = {
            "parameters": {"pipes": {"table": "pipes.csv", "key": "id", "labels": labels}},
            "variables": {"pipe": {"catalogue": SIZES, "of": "pipes", "where": where}},
            "outputs": {"speed": {"of": "pipes"}},
            "objectives": {"cost": {"minimise": "sum(pipe.d * pipes.length)"}},
            "constraints": {"slow": "speed <= 1"},
        } | sections
        return study_of(model, **sections)

    return make


@pytest.mark.slow
def test_a_table_gives_members_their_values_their_names_and_a_baseline(network, study_of):
    study = network(baseline={"pipe": {"column": "existing"}})
    assert study.check()["variants"] == [18]
    result = study.run()
    assert (result.evaluated, result.front["pipe"]) == (18, [["S", "M", "L"]])
    assert result.front["cost"] == [1400]
    assert [row["name"] for row in study_of.calls[0]["pipe"]] == ["S", "S", "L"]
    assert study_of.calls[0]["pipes"]["length"] == [100, 200, 300]
    assert "speed[P.3]" in str(study.why({"pipe": "M", "pipe[p-1]": "L"}))
    with pytest.raises(InputError, match=r"S does not pass the `where` of pipe\[P-2\]"):
        study.evaluate({"pipe": "S"})
    assert "P-2" in odsql.Study(study.path).report("r.html").read_text("utf-8")


@pytest.mark.slow
def test_rows_are_exported_and_read_back_by_key(network, folder, command):
    numbered = PIPES.replace("P-1", "3").replace("P-2", "1").replace("P.3", "2")
    study = network(numbered, where=None, constraints={"c": "pipe[3].d >= 3 and speed[2] <= 1"})
    assert study.run().front["pipe"] == [["L", "S", "L"]]
    study.export("front", "front.csv")
    header = (folder / "front.csv").read_text().splitlines()[0]
    assert "pipe[3],pipe[1],pipe[2]" in header.replace('"', "")
    assert study.evaluate("front.csv")["pipe"] == [["L", "S", "L"]]
    for name in ("front", "choose"):
        (folder / "piped.csv").write_text(command(name, "--format", "csv").out)
        assert study.evaluate("piped.csv")["pipe"] == [["L", "S", "L"]]
    study.export("evaluations", "all.csv")
    assert study.import_("all.csv").known == 27


@pytest.mark.parametrize("method", ["sample", "guided", "expand"])
def test_a_search_keeps_to_each_members_values(network, study_of, method):
    table = "id,length,least\n" + "".join(f"P{n},1,{n % 3 + 1}\n" for n in range(30))
    network(table).run(method=method, budget=6)
    assert len(study_of.calls) == 6
    for call in study_of.calls:
        assert all(p["d"] >= d for p, d in zip(call["pipe"], call["pipes"]["least"], strict=True))


def test_where_and_when_may_read_the_row_of_any_variable(network):
    variables = {"x": {"values": [1, 2, 3], "of": "pipes", "where": "x > pipes.least"}}
    variables["x"]["when"] = "pipes.length < 300"
    problem = odsql.Problem(
        name="p",
        parameters={"pipes": {"table": network().problem.folder / "pipes.csv"}},
        variables=variables,
        objectives={"f": {"minimise": "x[P-1] + x['P-2']"}},
    )
    study = odsql.Study(problem=problem)
    assert study.check()["variants"] == [2]
    result = study.run(method="enumerate")
    assert (result.checked, result.front["x"]) == (2, [[2, 3, None]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "sections", "paid"),
    [
        (("200", "250"), {}, 4),
        (("200", "250"), {"evaluator": {"inputs": ["pipe"]}}, 0),
        (("High", "Top"), {"evaluator": {"inputs": ["pipe", "pipes.length"]}}, 0),
        (("High", "Top"), {"labels": "street"}, 0),
        (("P-1", "P-01"), {"evaluator": {"inputs": ["pipe"]}}, 0),
    ],
)
def test_an_edited_row_outdates_only_what_received_it(network, edit, sections, paid):
    network(**sections).run(budget=4)
    assert network(PIPES.replace(*edit), **sections).run(budget=4).evaluated == paid


@pytest.mark.slow
def test_moved_rows_put_stored_lists_aside_until_they_are_back(network, caplog):
    sections = {"evaluator": {"inputs": ["pipe"]}, "where": None}
    number = network(**sections).run().preferred["variant_id"]
    head, one, two, three = PIPES.replace("P-1", "P-9").splitlines(keepends=True)
    assert network(head + one + two + three, **sections).run().evaluated == 0
    moved = network(head + two + one + three, **sections)
    moved.update()
    assert "27 stored evaluations no longer match: the rows" in caplog.text
    assert not moved.front()
    assert moved.sql("select distinct pipe, speed from evaluations").rows == [(None, None)]
    with pytest.raises(InputError, match="problem as it was"):
        moved.evaluate(number)
    assert moved.run(budget=2).evaluated == 2
    back = network(head + one + two + three, **sections).run()
    assert (back.evaluated, back.preferred["variant_id"]) == (0, number)


@pytest.mark.parametrize(
    ("table", "sections", "message"),
    [
        (PIPES.replace("P.3", "p-1"), {}, "line 2 and line 4 both have the id p-1"),
        (PIPES.replace("P-2", ""), {}, "line 3 has no id"),
        (PIPES.replace("200", "#REF!"), {}, "line 3.*#REF!"),
        (PIPES.replace("200", "2 km"), {}, "line 3: '2 km'"),
        (PIPES.replace("200,2", "200,9"), {}, r"none of .* passes for pipe\[P-2\]"),
        (PIPES, {"constraints": {"c": "speed['P-7'] < 1"}}, "no member P-7. Did you mean"),
        (PIPES, {"baseline": {"pipe": {"column": "old"}}}, "'pipes' has no column 'old'"),
        (PIPES.replace(",L,", ",XL,"), {"baseline": {"pipe": {"column": "existing"}}}, r"\[P\.3\]"),
    ],
    ids=range(8),
)
def test_a_wrong_table_is_refused_with_its_place(network, table, sections, message):
    with pytest.raises(InputError, match=message):
        network(table, **sections)


def test_columns_are_found_without_their_units_and_reach_the_model_as_they_are(study_of, folder):
    (folder / "bars.csv").write_text("ID,Min dia [mm],Now in use\nB-1,20,M\nB-2,0,S\n")
    (folder / "tubes.csv").write_text("D [mm],d [mm],Trade name\n30,25,L\n10,5,S\n20,15,M\n")
    tube = {"catalogue": "tubes.csv", "key": "trade_name", "order_by": "D", "of": "bars"}
    study = study_of(
        lambda tube, bars: {"use": 1},
        parameters={"bars": {"table": "bars.csv"}},
        variables={"tube": tube | {"where": "D >= bars.min_dia"}},
        objectives={"wall": {"minimise": 'sum(tube.D - tube.d / 5 + bars."Min dia [mm]")'}},
        constraints={},
        baseline={"tube": {"column": "now_in_use"}},
    )
    [row] = study.run().front
    assert (row["tube"], row["wall"]) == (["M", "S"], 46)
    assert {"D [mm]", "d [mm]"} <= study_of.calls[0]["tube"][0].keys()
    assert "D" not in study_of.calls[0]["tube"][0]


def test_why_names_the_member_whose_value_an_edit_has_ruled_out(network):
    number = network().run().preferred["variant_id"]
    study = network(PIPES.replace("100,1", "100,2"))
    study.run()
    reason = "pipe[P-1]=S is not among the values of pipe, where d >= pipes.least"
    assert reason in study.why(number).reason


def test_a_schedule_keeps_the_keys_beside_the_labels(network):
    study = network(labels="street")
    study.run()
    assert "<td>P-1<td>High" in study.report("town.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("with_id", [True, False])
@pytest.mark.parametrize("moved", ["pipes", "joints"])
def test_a_result_told_after_rows_were_moved_goes_by_its_keys(study_of, folder, moved, with_id):
    def study(keys):
        for name in ("pipes", "joints"):
            (folder / f"{name}.csv").write_text(
                "\n".join(["id", *(keys if name == moved else "ABC")])
            )
        made = study_of(
            evaluator={"manual": True},
            parameters={name: {"table": f"{name}.csv"} for name in ("pipes", "joints")},
            variables={"pipe": {"values": [1, 2], "of": "pipes"}},
            outputs={"v": {"of": moved}},
            objectives={"c": {"minimise": "sum(v)"}},
        )
        made.update()
        return made

    [asked] = (row for row in study("ABC").ask(8) if row["pipe"] == [1, 1, 2])
    row = {"pipe[A]": 1, "pipe[B]": 1, "pipe[C]": 2, "v[A]": 10, "v[B]": 20, "v[C]": 30}
    row |= {"evaluation_id": asked["evaluation_id"]} if with_id else {}
    with pytest.raises(InputError, match=r"\[C\] was added or removed|unclear"):
        study("BA").tell([row])
    assert study("CAB").tell([row]).stored == study("CAB").tell([row]).known == 1
    assert study("ABC").sql("select pipe, v from front").rows == [([1, 1, 2], [10, 20, 30])]


def test_a_derived_array_keeps_its_members_keys(network, folder):
    numbered = PIPES.replace("P-1", "3").replace("P-2", "1").replace("P.3", "2")
    formulas = {"w": "speed * 2", "rise": "diff(speed * speed)", "tail": "pipes.length[2:3]"}
    study = network(numbered, where=None, formulas=formulas)
    study.evaluate({"pipe": "S"})
    study.export("evaluations", "all.csv")
    [row] = csv.DictReader((folder / "all.csv").read_text("utf-8-sig").splitlines())
    names = ("speed[1]", "w[1]", "w[3]", "rise[1]", "rise[2]", "tail[1]")
    assert [float(row[name]) for name in names] == [2, 4, 2, 3, 5, 200]
