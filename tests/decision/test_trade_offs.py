"""Dominance by a wider cone, against linear programming on every pair of rows."""

import duckdb
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

import odsql
from odsql.decision.candidates import Candidates, Criterion
from odsql.decision.fronts import Filters, front

BEAMS = """name,kind,cost/m,sag,strength
A,x,1000,4,1
B,x,1400,3,2
C,y,1900,2,3
D,y,3000,1,4
E,y,3100,1,3
"""
NAMES = "abcd"
small = st.integers(0, 9)
pairs = st.permutations(range(4)).map(lambda order: tuple(order[:2]))


def cone_front(vectors, rates):
    """A row goes if its loss against another is a sum of plain losses and of bad bargains."""
    unit = np.eye(len(vectors[0]))
    bargains = [rate * 1.0001 * unit[a] - unit[b] for (a, b), rate in rates.items()]
    rays = np.vstack([unit, *bargains]).T
    return {
        number
        for number, row in enumerate(vectors)
        if not any(row != v and nnls(rays, np.subtract(row, v))[1] < 1e-9 for v in vectors)
    }


def store(engine, vectors):
    rows = ", ".join(str((number, *vector)) for number, vector in enumerate(vectors))
    engine.execute(f"create or replace temp table drawn as from (values {rows}) t(id, a, b, c, d)")


@pytest.mark.slow
@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(small, small, small, small), min_size=10, max_size=16),
    st.dictionaries(pairs, st.sampled_from([1, 1.5, 2, 3]), min_size=1, max_size=4),
)
def test_a_wider_cone_s_front_is_brute_force_s_and_part_of_the_front(engine, vectors, rates):
    store(engine, vectors)
    objectives = tuple(map(Criterion, NAMES))
    rows = Candidates(
        connection=engine, relation="drawn", label="it", objectives=objectives, origin="id"
    )
    named = {f"{NAMES[a]}/{NAMES[b]}": rate for (a, b), rate in rates.items()}
    found = set(front(rows, Filters(trade_offs=named))["id"])
    assert found == cone_front(vectors, rates) <= cone_front(vectors, {})


@pytest.mark.parametrize("width", [2, 3, 4])
def test_the_macro_is_brute_force_s_front(engine, width):
    vectors = [(n, 40 - n - n * (30 - n) // 9, n % 2, n % 3) for n in range(16)]
    store(engine, vectors)
    found = engine.sql(f"from pareto_trade_off('drawn', 0.5, {', '.join(NAMES[:width])})")
    vectors = [vector[:width] for vector in vectors]
    assert {row[0] for row in found.fetchall()} == cone_front(vectors, {(0, 1): 0.5})
    assert cone_front(vectors, {(0, 1): 0.5}) < cone_front(vectors, {})


def test_rounding_lets_no_dominated_row_in(engine, folder):
    (folder / "t.csv").write_text("a,b\n1e20,1\n1e20,2\n")
    rows = odsql.pareto("t.csv", minimise=["a", "b"], trade_offs={"a/b": 1})
    assert list(rows["b"]) == [1]
    rows = "with t(a, b) as (values (1e20, 1), (1e20, 2)) select b from pareto_trade_off"
    assert engine.sql(f"{rows}('t', 1, a, b)").fetchall() == [(1,)]
    with pytest.raises(duckdb.Error, match="above 0"):
        engine.sql(f"{rows}('t', -1, a, b)").fetchall()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--min sag --trade-off cost/m/sag=500", "ABC"),  # C pays exactly the rate
        ("--min sag --trade-off COST/M/sag=499 --by kind", "ABC"),
        ("--max strength --trade-off cost/m/strength=499", "AB"),
        ("--min sag --trade-off cost/m/sag=600 --trade-off sag/cost/m=0.0022", "BC"),
        ("--min sag --trade-off cost/m/sag=450 --ranks 2", "ABC"),
        ("--min sag --trade-off cost/m/sag=500 --threshold cost/m=500 --threshold sag=2", "AC"),
    ],
)
def test_on_a_table(command, folder, options, expected):
    (folder / "beams.csv").write_text(BEAMS)
    reply = command("front", "beams.csv", "--min", "cost/m", *options.split(), "--format", "json")
    assert "".join(row["name"] for row in reply.rows) == expected


def test_on_a_study(cubic):
    whole = cubic.front()
    vectors = list(zip(whole["f1"], whole["f2"], strict=True))
    expected = [whole["evaluation_id"][n] for n in sorted(cone_front(vectors, {(0, 1): 4}))]
    assert list(cubic.front(trade_offs={"f1/f2": 4})["evaluation_id"]) == expected
    assert 1 < len(expected) < len(whole)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({"f1": 1}, "two different objectives"),
        ({"f1/f1": 1}, "two different objectives"),
        ({"f1/x1": 1}, "The objectives are f1, f2"),
        ({"f1/f2": "much"}, "Give a number"),
        ({"f1/f2": 0}, "above 0"),
        ({"f1/f2": 1, "F1/f2": 2}, "twice"),
        ({"f1/f2": 2, "f2/f1": 0.4}, "contradict"),
        ("f1/f2=1", "as in"),
    ],
)
def test_bad_trade_offs_are_refused(cubic, rates, message):
    with pytest.raises(odsql.InputError, match=message):
        cubic.front(trade_offs=rates)
