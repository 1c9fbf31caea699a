"""Random formulas give the same values in Python, in DuckDB 2 and in the DuckDB 1.4 client."""

import json
import math
import operator
import os
import random
import subprocess

import duckdb
import pytest

from odsql.problem.formulas import Column, Compiler, Formula, condition

FORMULAS = int(os.environ.get("ODSQL_RANDOM_FORMULAS", 40))
COLUMNS = {
    "x": Column("x", "DOUBLE"),
    "n": Column("n", "BIGINT"),
    "u": Column("u", "DOUBLE[]", 3),
    "v": Column("v", "DOUBLE[]"),
}
ROWS = [
    {"x": 1.5, "n": -30, "u": [1.0, 4.0, 2.5], "v": [0.0, -2.0, 9.0]},
    {"x": 0.0, "n": 2, "u": [3.0, 3.0, -1.0], "v": [0.5, None, 2.0]},
    {"x": None, "n": 0, "u": None, "v": [7.0, 0.25, math.nan]},
]
OLD_CLIENT = """
import duckdb, json, sys
print(json.dumps(duckdb.connect(sys.argv[1], read_only=True).execute("from results").fetchall()))
"""


def strict(function):
    """The function as formulas have it: missing if an operand is, or if it is undefined."""

    def call(*operands):
        if None in operands:
            return None
        try:
            value = function(*operands)
        except ValueError:
            return None
        return None if value != value else value

    return call


def divide(a, b):
    return a / b if b else math.copysign(1, b) * a * math.inf


def floor(a):
    return math.copysign(math.floor(a), a) if math.isfinite(a) else a


def within_rounding(missed, passes):
    def test(a, b):
        margin = missed(a, b)
        return None if margin != margin else passes(margin, 1e-12 * min(abs(b), 1e308))

    return strict(test)


def every(verdicts):
    return False if False in verdicts else None if None in verdicts else True


def some(verdicts):
    return True if True in verdicts else None if None in verdicts else False


at_most = within_rounding(operator.sub, operator.le)
at_least = within_rounding(lambda a, b: b - a, operator.le)
equal = within_rounding(lambda a, b: abs(a - b), operator.le)
# In a template, # stands for a number and ? for a verdict. Arrays go member by member.
NUMBERS = {
    "(# + #)": strict(operator.add),
    "(# - #)": strict(operator.sub),
    "(# * #)": strict(operator.mul),
    "(# / #)": strict(divide),
    "(# // #)": strict(lambda a, b: floor(divide(a, b))),
    "(# % #)": strict(math.fmod),
    "abs(#)": strict(abs),
    "sqrt(#)": strict(math.sqrt),
    "ln(#)": strict(math.log),
    "acos(#)": strict(math.acos),
    "sin(#)": strict(math.sin),
    "greatest(#, #)": strict(max),
    "least(#, #, #)": strict(min),
    "coalesce(#, #)": lambda a, b: b if a is None else a,
    "if(?, #, #)": lambda test, a, b: a if test else b,
    "case when ? then # end": lambda test, a: a if test else None,
}
VERDICTS = {
    "(# <= #)": at_most,
    "(# > #)": within_rounding(lambda a, b: b - a, lambda margin, slack: margin < -slack),
    "(# = #)": equal,
    "(# between # and #)": lambda x, a, b: every([at_least(x, a), at_most(x, b)]),
    "(# in (#, #))": lambda x, a, b: some([equal(x, a), equal(x, b)]),
    "(# in (0, 2, 2.5))": lambda x: some([equal(x, option) for option in (0, 2, 2.5)]),
    "(# is null)": lambda x: x is None,
    "(? and ?)": lambda *verdicts: every(verdicts),
    "(? or ?)": lambda *verdicts: some(verdicts),
    "(not ?)": strict(operator.not_),
}
REDUCTIONS = {
    "sum(@)": strict(lambda a, b, c: 0.0 + a + b + c),
    "max(@)": strict(max),
    "min(@)": strict(min),
    "avg(@)": strict(lambda a, b, c: (0.0 + a + b + c) / 3),
    "(@)[2]": lambda a, b, c: b,
    "sum(diff(@))": strict(lambda a, b, c: 0.0 + (b - a) + (c - b)),
}


def cell(value):
    return None if value is None or value != value else float(value)


def draw(rng, kind, depth, array):
    """Return a formula's text, and for each row its value, or its three values if `array`."""
    if kind == "#" and depth <= 0:
        name = rng.choice(["u", "v"] if array else ["x", "n", "2", "0.5", "(-3)", "0"])
        if array:
            return name, [[cell(value) for value in row[name] or [None] * 3] for row in ROWS]
        return name, [cell(row[name] if name in row else name.strip("()")) for row in ROWS]
    if kind == "#" and not array and rng.random() < 0.25:
        template, function = rng.choice(list(REDUCTIONS.items()))
        text, values = draw(rng, "#", depth - 1, True)
        return template.replace("@", text), [function(*members) for members in values]
    choices = NUMBERS if kind == "#" else dict(list(VERDICTS.items())[: None if depth > 0 else 7])
    text, function = rng.choice(list(choices.items()))
    kinds = [character for character in text if character in "#?"]
    chosen = rng.randrange(len(kinds))
    operands = []
    for place, each in enumerate(kinds):
        is_array = array and (place == chosen or rng.random() < 0.3)
        part, values = draw(rng, each, depth - rng.choice([1, 1, 2]), is_array)
        text = text.replace(each, part, 1)
        operands.append([[value] * 3 for value in values] if array and not is_array else values)
    by_row = zip(*operands, strict=True)
    return text, [list(map(function, *row)) if array else function(*row) for row in by_row]


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """The formulas with their values in Python, and a file whose view computes them."""
    rng, compiler, cases, columns = random.Random(12), Compiler(COLUMNS), [], []
    for number in range(FORMULAS):
        kind, array = rng.choice("##?"), rng.random() < 0.4
        text, values = draw(rng, kind, rng.randint(1, 4), array)
        if kind == "?":
            values = [every(each) for each in values] if array else values
            compiled = condition(compiler, Formula(text, "c")).holds
        else:
            compiled = compiler.define(Formula(text, "f"), f"f{number}")
        cases.append((text, values))
        columns.append(f"{compiled} as c{number}")
    path = tmp_path_factory.mktemp("formulas") / "formulas.duckdb"
    shape = json.dumps([{name: column.type for name, column in COLUMNS.items()}])
    with duckdb.connect() as engine:
        engine.execute(f"attach '{path}' as file (storage_version 'v1.4.0'); use file")
        rows = "select unnest(from_json(?, ?), max_depth := 2)"
        engine.execute(f"create table given as {rows}", [json.dumps(ROWS), shape])
        engine.execute(f"create view results as select {', '.join(columns)} from given")
    return cases, path


def assert_same(cases, rows):
    for (text, expected), found in zip(cases, zip(*rows, strict=True), strict=True):
        for wanted, given in zip(expected, found, strict=True):
            pairs = zip(wanted, given, strict=True) if type(wanted) is list else [(wanted, given)]
            assert all(a == b or math.isclose(a, b, rel_tol=1e-12) for a, b in pairs), text


def test_formulas_compute_as_python_does(drawn):
    cases, path = drawn
    with duckdb.connect(path, read_only=True) as engine:
        assert_same(cases, engine.execute("from results").fetchall())


@pytest.mark.skipif("ODSQL_OLD_DUCKDB_PYTHON" not in os.environ, reason="needs DuckDB 1.4")
def test_the_old_client_computes_the_same(drawn):
    cases, path = drawn
    command = [os.environ["ODSQL_OLD_DUCKDB_PYTHON"], "-c", OLD_CLIENT, str(path)]
    assert_same(cases, json.loads(subprocess.run(command, capture_output=True, check=True).stdout))
