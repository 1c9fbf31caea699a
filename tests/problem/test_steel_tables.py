"""Catalogues as steel mills publish them."""

import pytest
import xlsxwriter

from odsql import InputError, Problem, Study


def run(catalogue, **sections):
    problem = Problem(name="steel", variables={"s": {"catalogue": catalogue}}, **sections)
    return Study(problem=problem).run(method="enumerate").front


def save(rows):
    with xlsxwriter.Workbook("steel.xlsx") as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)
    return "steel.xlsx"


def test_a_formula_and_an_evaluator_tell_iy_from_its_capital(folder):
    (folder / "steel.csv").write_text("name,G,Iy,iy\nA,10,200,4\nB,20,900,12\n")
    front = run(
        "steel.csv",
        objectives={"mass": {"minimise": "s.G"}},
        constraints={"slender": "s.iy >= 10 and ratio > 0"},
        evaluator=lambda s: {"ratio": s["Iy"] / s["iy"]},
    )
    assert (front["s"], front["ratio"]) == (["B"], [75])


def test_an_evaluator_gets_a_number_that_was_saved_as_text(folder):
    path = save([["name", "G", "A"], ["A", "12", 1], ["B", "13", 2]])
    assert run(path, objectives={"f": "min"}, evaluator=lambda s: {"f": s["G"] * 2})["f"] == [24]


def test_a_catalogue_whose_formulas_were_never_calculated(folder):
    path = save([["name", "size", "strength"], ["A", 1, "=B2*10"]])
    with pytest.raises(InputError, match="never calculated"):
        run(path, objectives={"f": {"maximise": "s.strength"}})


def test_a_placeholder_tells_iy_from_its_capital(folder):
    (folder / "steel.csv").write_text("name,Iy,iy\nA,200,4\n")
    (folder / "deck.inp").write_text("{{s.Iy}} {{s.iy}}")
    evaluator = {"manual": True, "templates": ["deck.inp"]}
    variables = {"s": {"catalogue": "steel.csv"}}
    problem = Problem(name="s", variables=variables, objectives={"f": "min"}, evaluator=evaluator)
    Study(problem=problem).ask(1, folders="jobs", method="enumerate")
    assert (folder / "jobs/1/deck.inp").read_text() == "200 4"
