"""Any legal name works, whatever the queries call their own tables and columns."""

import re
from importlib.resources import files

import pytest

import odsql
from odsql.problem.names import is_reserved


def own_words():
    """Every word that a query gives to a table, a column or a lambda's argument."""
    texts = [
        path.read_text("utf-8")
        for part in ("views", "run", "store", "exchange")
        for path in (files("odsql.queries") / part).iterdir()
    ]
    named = re.findall(r"\b(?:as|lambda) (\w+)|(\w+) as (?:\w+ )*\(", " ".join(texts))
    words = {(one or other).lower() for one, other in named} | {*"cefkrstv", "design", "inputs"}
    return sorted(word for word in words if word[0].isalpha() and not is_reserved(word))


@pytest.mark.slow
@pytest.mark.parametrize("section", ["variables", "parameters"])
@pytest.mark.parametrize("evaluated", [False, True])
def test_the_queries_own_words_are_free(folder, section, evaluated):
    rows = [{"id": f"r{n}", "area": n + 1} for n in range(1001)]
    sections = {
        "variables": {
            "my_post": {"catalogue": rows, "count": 1},
            "my_bar": {"catalogue": rows[:1], "of": "my_table"},
            "my_tube": {"catalogue": rows[:2]},
        },
        "parameters": {"my_table": {"table": rows[:2]}},
    }
    sections[section] |= {word: [1] if section == "variables" else 1 for word in own_words()}
    problem = odsql.Problem(
        name="p",
        evaluator=(lambda **_: {"my_output": 1}) if evaluated else None,
        objectives={"my_mass": {"minimise": "sum(my_post.area) + my_tube.area"}},
        constraints={"light": "my_mass + sum(my_bar.area * my_table.area) <= 6"},
        **sections,
    )
    study = odsql.Study(problem=problem)
    assert study.run(method="enumerate").front["my_mass"] == [2]
    assert study.run(method="sample", more=1).evaluated == 0
    assert len(study.sql("from evaluations")) == len(study.sql("from designs")) == 3
