"""Arrays, inactive variables and long numbers in templates and `input.json`."""

import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import odsql
from odsql.errors import InputError
from odsql.evaluators import check_model, write_inputs
from odsql.evaluators.placeholders import Field

NAMES = ("post.name", "post.area", "length", "short", "braced", "brace.area", "a[1]", "end")
ABOUT = {"lengths": {"post": 2, "length": 2, "short": 1}, "conditional": frozenset({"brace"})}
INPUTS = {
    "post": ({"name": "A", "area": 10}, {"name": "B", "area": 2.5}),
    "length": (16, 14),
    "short": (1,),
    "braced": False,
    "brace": None,
    "a[1]": 7,
    "end": "pinned",
}


@pytest.fixture
def deck(model, write):
    def deck(text, **about):
        write("deck.inp", text)
        keys = {"keys": {"post": "name"}, "manual": True, "templates": ["deck.inp"]}
        return model(NAMES, about=ABOUT | about, **keys)

    return deck


@pytest.fixture
def render(deck, tmp_path):
    def render(text, **inputs):
        write_inputs(deck(text), INPUTS | inputs, tmp_path / "out")
        return (tmp_path / "out/deck.inp").read_text()

    return render


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{post[2].area:.2f}} {{Post[1]}} {{length[ 2 ]}} {{a[1]}} {{end}}", "2.50 A 14 7 pinned"),
        ("{{for i in post}}{{post[i]}}={{length[i]}};{{end for}}\n", "A=16;B=14;\n"),
        (
            "*A\r\n  {{for i in post}} \r\n*SET{{i:02d}}\r\n{{post[i].area}}\r\n{{end for}}\r\n*B",
            "*A\n*SET01\n10\n*SET02\n2.5\n*B",
        ),
        (
            "{{for i in post}}\n{{for j in length}}\n{{i}}{{j}}\n{{end for}}\n{{end for}}",
            "11\n12\n21\n22\n",
        ),
        ("{{if brace}}\n{{brace.area}}\n{{end if}}\n{{if not braced}}free{{end if}}", "free"),
    ],
)
def test_rendering(render, text, expected):
    assert render(text) == expected


def test_an_active_variable_is_rendered(render):
    assert render("{{if brace}}{{brace.area}}{{end if}}", brace={"area": 0}) == "0"


def test_an_inactive_member_is_left_out(render):
    text = "{{for i in post}}{{if post[i]}}{{post[i].area}}{{end if}}{{end for}}"
    assert render(text, post=[None, {"area": 3}]) == "3"


def test_input_json_has_arrays_and_nulls(render, tmp_path):
    render("")
    given = json.loads((tmp_path / "out/input.json").read_bytes())
    assert (given["post"][1], given["length"], given["brace"]) == (
        INPUTS["post"][1],
        [16, 14],
        None,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n{{post[3].area}}", "line 2: {{post[3].area}}: 'post' has no member 3"),
        ("{{post[0]}}", "members are 1 to 2"),
        ("{{post.area}}", "{{for i in post}}"),
        ("{{post[i]}}", "{{for i in post}}"),
        ("{{post[1].aera}}", "Did you mean 'post.area'"),
        ("{{braced[1]}}", "not an array"),
        ("{{for i in braced}}{{end for}}", "needs an array or a list"),
        ("{{for i in post}}{{short[i]}}{{end for}}", "'short' has no member 2"),
        ("{{for length in post}}{{end for}}", "'length' is taken"),
        ("{{for i in post}}", "has no {{end for}}"),
        ("{{if braced}}{{end for}}", "does not end the block"),
        ("{{end if}}", "does not end the block"),
        ("{{if bracd}}{{end if}}", "Did you mean"),
        ("{{if braced}}" * 30, "nested more than 20 deep"),
        ("{{brace.area}}", "Put it between {{if brace}} and {{end if}}"),
    ],
)
def test_faults_are_found_before_anything_is_spent(deck, text, message):
    with pytest.raises(InputError) as raised:
        check_model(deck(text))
    assert message in str(raised.value)


def test_faults_that_only_a_variant_shows_are_not_its_failure(render):
    with pytest.raises(InputError, match="where 'brace' does not apply"):
        render("{{if not braced}}{{brace.area}}{{end if}}")
    with pytest.raises(InputError, match="no member 2"):
        render("{{length[2]}}", length=[1])


@given(st.floats(allow_nan=False, allow_infinity=False))
@example(6.666666666666667e-05)
@example(-1.7976931348623157e308)
def test_a_bare_number_fits_in_20_characters(number):
    text = Field("{{a}}", "a", in_template=True).render({"a": number}, {})
    assert len(text) <= 20
    assert float(text) == pytest.approx(number, rel=1e-11, abs=0)
    assert text == repr(number) or (len(repr(number)) > 20 and len(text) >= 18)


def test_only_a_template_shortens_a_number(render, model, run):
    assert render("{{length[1]}}", length=[-1e-5 / 3]) == "-3.33333333333333e-6"
    command = ["{{python}}", "-S", "-c", "print('x = {{a}}')"]
    assert run(model(command=command), -1e-5 / 3)[0].outputs == {"x": -1e-5 / 3}


def test_a_table_of_members(folder, write):
    write("pipes.csv", "id,length\nP-7,120\nP-3,80.5\n")
    rows = "{{for i in pipes}}\n{{pipes[i]}} {{pipes.length[i]}} {{bore[i]}}\n{{end for}}\n"
    write("net.inp", rows + "{{pipes.length[P-3]}} {{bore[P-7]}} {{pipes.length[1]}}")
    problem = odsql.Problem(
        name="net",
        parameters={"pipes": {"table": "pipes.csv", "key": "id"}},
        variables={"bore": {"values": [100], "of": "pipes"}},
        evaluator={"manual": True, "templates": ["net.inp"]},
        objectives={"cost": "min"},
    )
    odsql.Study(problem=problem).ask(1, folders="jobs")
    written = (folder / "jobs/1/net.inp").read_text()
    assert written == "P-7 120.0 100\nP-3 80.5 100\n80.5 100 120.0"
