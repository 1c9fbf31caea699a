import pytest

import odsql


def problem(**sections):
    base = {
        "name": "p",
        "variables": {"post": {"values": [1, 2], "count": 2, "member_labels": ["Foot", "Top"]}},
        "parameters": {"wind": 1},
        "scenarios": {"calm": {}, "storm": {"wind": 3}},
        "evaluator": {"manual": True},
        "objectives": {"mass": {"minimise": "sum(post)", "unit": "kg", "label": "Mass"}},
    }
    return odsql.Problem(**base | sections)


@pytest.mark.parametrize(
    ("constraint", "worst"),
    [
        ("y <= 10", "max"),
        ("10 >= y", "max"),
        ("y >= 10", "min"),
        ("not (y < 10)", "min"),
        ("min(y) > 2 * wind", "min"),
        ("235 / y >= 1.5", "max"),
        ("-2 * y <= 5", "min"),
        ("10 - y <= 5", "min"),
        ("abs(y) <= 10", "abs"),
        ("max(abs(-y)) / 3 <= 10", "abs"),
        ("y between 2 and 4", "max"),
        ("y >= 2 and y <= 4", "max"),
        ("if(wind > 1, y, 99) >= 2", "min"),
        ("twice >= 4", "min"),
        ("y", "min"),
    ],
)
def test_the_worst_value_is_on_the_side_that_a_constraint_limits(constraint, worst):
    made = problem(constraints={"c": constraint}, formulas={"twice": "2 * y"})
    assert made.column("y").worst == worst


def test_an_objective_decides_its_own_direction_before_any_constraint():
    made = problem(
        objectives={"y": {"maximise": "y", "over": "mean"}, "q": {"maximise": "a / b"}},
        constraints={"c": "y <= 10"},
    )
    assert [made.column(name).worst for name in "yqab"] == ["min", "min", "min", "max"]
    assert made.column("y").over == "mean"


def test_over_chooses_another_value_of_an_output_or_formula():
    made = problem(
        outputs={"a": {"over": "MIN"}, "b": {"over": "Storm"}},
        formulas={"f": {"formula": "a + b", "over": "mean"}},
    )
    assert (made.column("a").worst, made.column("a").over) == ("min", "worst")
    assert (made.column("b").scenario, made.column("f").over) == ("storm", "mean")
    with pytest.raises(odsql.InputError, match=r"outputs\.a\.over: there is no scenario 'gale'"):
        problem(outputs={"a": {"over": "gale"}})


def test_a_column_has_its_words_and_the_members_of_what_it_belongs_to():
    made = problem(outputs={"use": {"of": "post"}}, formulas={"d": "2 * post", "e": "post[2:]"})
    assert (made.column("MASS").unit, made.column("mass").label) == ("kg", "Mass")
    assert made.column("use").member_labels == made.column("d").member_labels == ("Foot", "Top")
    assert made.column("d").is_array
    assert not made.column("e").member_labels


def value_of(formula, **variables):
    made = odsql.Problem(name="p", variables=variables, objectives={"f": {"minimise": formula}})
    return odsql.Study(problem=made).run(method="enumerate").front["f"]


@pytest.mark.slow
def test_a_sum_or_product_may_have_hundreds_of_terms(folder):
    terms = "".join(f" {'+-'[n % 3 == 0]} {n} * x" for n in range(1, 700))
    factors = "".join(f" {'*/'[n % 2]} x" for n in range(301))
    expected = 2 * sum(-n if n % 3 == 0 else n for n in range(1, 700))
    formula = f"if(-x{terms} > 0, greatest(1{terms}, 0), 0) + 3{factors}"
    assert value_of(formula, x=[2]) == [1 + expected + 6]


def test_a_column_may_follow_a_slice(folder):
    col = {"catalogue": [{"name": "a", "depth": 5}], "count": 6}
    assert value_of("sum(col[4:].depth)", col=col) == [15]


@pytest.mark.parametrize("sections", [{}, {"formulas": {"n": "t.m", "f": "n"}}])
def test_units_in_a_catalogues_cells_are_refused_with_their_place(folder, sections):
    (folder / "c.csv").write_text("name,A,m\na,1,2 kg\nb,2,3 lb\n")
    with pytest.raises(odsql.InputError, match=r"c\.csv, line 2: '2 kg' in column 'm'"):
        odsql.Problem(
            name="p",
            variables={"t": {"catalogue": "c.csv"}},
            objectives={"w": {"minimise": "f" if sections else "t.m"}},
            **sections,
        )
