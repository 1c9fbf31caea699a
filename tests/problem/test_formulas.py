"""Formulas compute as an engineer expects, or are refused with the right spelling."""

import functools
import math

import duckdb
import pytest

import odsql
from odsql import InputError
from odsql.problem.formulas import MAX_DEPTH, MAX_LENGTH, Column, Compiler, Formula, condition
from odsql.problem.variables import sql_type
from odsql.sql import literal, quote

ENGINE = duckdb.connect()


def run(compile_, values):
    types = {name: "DOUBLE" if value is None else sql_type(value) for name, value in values.items()}
    compiled = compile_(Compiler({n.lower(): Column(n, kind) for n, kind in types.items()}))
    row = ", ".join(f"{literal(v)}::{types[n]} as {quote(n)}" for n, v in values.items())
    return ENGINE.execute(f"select {compiled} from (select {row or 1})").fetchone()[0]


def number(text, **values):
    return run(lambda c: c.number(Formula(text, "f")), values)


def holds(text, tolerance=0.0, **values):
    return run(lambda c: condition(c, Formula(text, "c"), tolerance).holds, values) is True


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b*h*h*h", 1e28),
        ("100000 * 100000 * 100000 * 100000", 1e20),
        ("7 / 2", 3.5),
        ("7 // 2", 3),
        ("0.1 + 0.2", 0.1 + 0.2),
        ("round(h / 3, 2)", 3333333.33),
        ("-(h^2)", -1e14),
        ("(-h)^2", 1e14),
        ("1 - h^2", 1 - 1e14),
        ("(1) - abs(h)^2", 1 - 1e14),
        ("10^-2 * 10**-1 *-1", -0.001),
        ("1e-3^2", 1e-6),
        ("case when H > 1 then 2 else 3 end", 2),
        ("[10, 20][2]", 20),
        ("(h > 1) * 5", 5),
        ("1 / (h - b)", math.inf),
        ("nullif(h, 1)", 1e7),
    ],
)
def test_numbers_compute_as_double(text, expected):
    assert number(text, b=10**7, h=10**7) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + 0.2 <= 0.3", True),
        ("0.3 >= 0.1 + 0.2", True),
        ("0.1 + 0.2 = 0.3", True),
        ("0.1 + 0.2 between 0 and 0.3", True),
        ("x < 0 or 0.1 + 0.2 <= 0.3", True),
        ("0.1 + 0.2 <> 0.3", False),
        ("0.3 < 0.1 + 0.2", False),
        ("1 + 1e-11 <= 1", False),
        ("1e-20 <= 0", False),
        ("1 / 0 <= 14", False),
        ("x <= 1 / 0", True),
        ("x >= 1 / 0", False),
        ("steel = 'S235' and x in (1, 2)", True),
        ("steel like '%355'", False),
        ("0.1 + 0.2 in (0.3, 7)", True),
        ("if(0.1 + 0.2 <= 0.3, true, false)", True),
        ("if(steel in ('S235', 'S355'), x between 1 and 2, false)", True),
    ],
)
def test_comparisons_allow_rounding_and_no_more(text, expected):
    assert holds(text, x=1, steel="S235") is expected


@pytest.mark.parametrize("missing", [None, math.nan])
@pytest.mark.parametrize(
    "text",
    [
        "x >= 1.5",
        "x <= 1.5",
        "x <> 1",
        "not x > 1",
        "1 > x",
        "least(x, 1) <= 2",
        "greatest(x, 1) >= 0",
    ],
)
def test_a_missing_operand_violates(text, missing):
    assert not holds(text, x=missing)


def test_an_equality_holds_within_its_stated_tolerance():
    assert [holds("x = 10", 0.1, x=x) for x in (9.89, 9.9, 10.1, 10.11)] == [
        False,
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("text", "margin"), [("x <= 1", 2), ("x >= 5", 2), ("x between 0 and 1", 2), ("x = 1", 2)]
)
def test_a_violation_is_the_margin(text, margin):
    assert run(lambda c: condition(c, Formula(text, "c")).margin, {"x": 3}) == margin


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("-x^2", r"-\(x\^2\)"),
        ("exp(-x**2)", r"-\(x\^2\)"),
        ("3 * -(x + 1)^2", r"-\(x\^2\)"),
        ("-sin(x)^2", r"-\(x\^2\)"),
        ("-2^2", r"-\(x\^2\)"),
        ("2^x^2", r"a\^\(b\^c\)"),
        ("1--x", "comment"),
        ("log(x)", "ln.*log10"),
        ("MAX(x, 1)", "greatest"),
        ("min(x, 1)", "least"),
        ("sum(x)", "one variant"),
        ("geomean(x)", "one variant"),
        ("sum(x) over ()", "window"),
        ("random()", "one variant"),
        ("epoch(now())", "one variant"),
        ("len(current_setting('home_directory'))", "one variant"),
        ("(select count(*) from 'data.csv')", "subquery"),
        ("x from t", "one expression"),
        ("x; select 1", "one expression"),
        ("2 x", "one expression"),
        ("0 < x < 1", "Chained"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("sqrt(x, x)", "sqrt"),
        ("'text'", "not a number"),
        ("order + 1", "double quotes"),
        ("%".join(["x"] * (MAX_DEPTH + 5)), "nest"),
        ("%".join(["x"] * 3000), "nest"),
        (" " * MAX_LENGTH + "x", "characters"),
    ],
    ids=lambda value: value[:20],
)
def test_what_sql_would_misread_is_refused(text, advice):
    with pytest.raises(InputError, match=advice):
        number(text, x=3)


def test_the_deepest_formula_that_is_allowed_computes():
    assert number("+".join(["x"] * MAX_DEPTH), x=1) == MAX_DEPTH


@pytest.mark.slow
def test_a_response_surface_of_many_terms_is_searched_and_stored(folder):
    surface = " + ".join(f"{k} * x^2" for k in range(1, 101))
    problem = odsql.Problem(
        name="surface",
        variables={"x": [1, 2, 3]},
        objectives={"f": {"minimise": surface}},
        constraints={"enough": f"{surface} > 10000"},
    )
    study = odsql.Study(problem=problem)
    assert study.run(method="expand").preferred["x"] == 2
    assert study.sql("select f from front").rows == [(4 * 5050,)]


@pytest.mark.parametrize(
    "text",
    ["case when x > 0 then g >= 0.5 else true end", "if(g > 0.5, true, false)", "g not in (7, 8)"],
)
def test_nan_passes_no_comparison_wherever_it_stands(text):
    assert holds(text, x=1, g=1.0)
    assert not holds(text, x=1, g=math.nan)


@pytest.mark.parametrize(
    "form", ["greatest({}, 1)", "least({}, 7)", "coalesce({}, 1)", "nullif({}, 7)", "sqrt({})"]
)
def test_sql_grows_in_proportion_to_the_nesting(form):
    def nested(depth):
        return functools.reduce(lambda text, _: form.format(text), range(depth), "x")

    compiler = Compiler({"x": Column("x", "DOUBLE")})
    short, long = (len(compiler.number(Formula(nested(depth), "f"))) for depth in (20, MAX_DEPTH))
    assert long < 15 * short
    assert number(nested(MAX_DEPTH if form.startswith(("great", "least")) else 20), x=1.0) == 1


def test_a_long_list_of_options_is_one_constant():
    text = f"x in {tuple(n / 10 for n in range(2000))}"
    assert [holds(text, x=x) for x in (0.1 + 0.2, 199.9, 0.35)] == [True, True, False]
    compiled = condition(Compiler({"x": Column("x", "DOUBLE")}), Formula(text, "c")).holds
    assert len(compiled) < len(text) + 500


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a % 360", -30),
        ("a // 360", -1),
        ("a - 360 * (a // 360)", 330),
        ("coalesce(sqrt(x - 2), 0)", 0),
        ("coalesce(ln(x - 1), 0)", 0),
        ("ifnull(0 / (x - 1), 5)", 5),
        ("pow(a, 0.5)", None),
        ("{'k': x}.k + map(['S'], [235])['S']", 236),
        ("list_sum([x, 2]) + len([1, 2, 3])", 6),
        ("([x, 2] <> [1, 3]) + (x in [1, 5])", 2),
        ("if(x > 0, [1, 2], [3, 4])[x + 1]", 2),
        ("sum(u[2:]) + u[-1] + sum(u[:1])", 11),
        ("sum([1, 0, 2] * u / sum(u))", 9 / 7),
        ("sum([10, 20, 30, 40][u])", 70),
        ("count_distinct(u, x, 3) + len(u) + sum(u > 1)", 9),
        ("sum(round(u / 3, 1)) + list_sort(-u)[1]", -1.7),
    ],
)
def test_remainders_undefined_values_and_lists(text, expected):
    found = number(text, a=-30, x=1, u=[1, 2, 4])
    assert found == (expected if expected is None else pytest.approx(expected))
