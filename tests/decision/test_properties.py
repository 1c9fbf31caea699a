"""What must hold for every table, against plain Python."""

import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odsql.decision.candidates import Candidates, Criterion
from odsql.decision.choice import Preference, choice
from odsql.decision.fronts import Filters, front

NAMES = ("a", "b", "c")

seeded = settings(max_examples=15, deadline=None, derandomize=True, database=None)
# Rows near a plane make large fronts, and small whole numbers make ties.
small = st.integers(0, 9)
rows = st.lists(
    st.builds(lambda a, b, off: (a, b, 18 - a - b + off), small, small, st.integers(0, 3)),
    min_size=4,
    max_size=25,
)
weights = st.tuples(*[st.integers(0, 5)] * 3).filter(any)
scales = st.sampled_from(["range", "max"])


@pytest.fixture(scope="module")
def candidates(engine):
    def make(vectors, objectives=NAMES):
        engine.execute(
            "create or replace temp table drawn as "
            "select generate_subscripts(v, 1) - 1 as id, unnest(v)[1] as a, unnest(v)[2] as b, "
            "unnest(v)[3] as c from (select ?::double[][] as v)",
            [[list(map(float, vector)) for vector in vectors]],
        )
        return Candidates(
            connection=engine,
            relation="drawn",
            label="the table",
            objectives=tuple(map(Criterion, objectives)),
            origin="id",
        )

    return make


def dominates(one, other):
    return one != other and all(x <= y for x, y in zip(one, other, strict=True))


def nondominated(vectors):
    return [n for n, v in enumerate(vectors) if not any(dominates(u, v) for u in vectors)]


def preference(numbers, scale, rule):
    return Preference(weights=dict(zip(NAMES, numbers, strict=True)), scale=scale, rule=rule)


@pytest.mark.slow
@seeded
@given(rows, st.sampled_from([("a", "b"), ("a", "c"), ("b", "c"), ("c",)]))
def test_every_partial_front_lies_on_the_full_one(candidates, vectors, some):
    def seen(objectives):
        found = front(candidates(vectors, objectives), Filters())
        return {tuple(row[name] for name in some) for row in found}

    assert seen(some)
    assert seen(some) <= seen(NAMES)


@pytest.mark.slow
@seeded
@given(rows, st.tuples(*[st.sampled_from([0, 1, 2.5, 4, 20])] * 3))
def test_thresholds_keep_one_row_of_those_that_are_alike(candidates, vectors, limits):
    def alike(one, other):
        gaps = (abs(x - y) for x, y in zip(vectors[one], vectors[other], strict=True))
        return all(gap == 0 or gap < limit for gap, limit in zip(gaps, limits, strict=True))

    kept = front(candidates(vectors), Filters(thresholds=dict(zip(NAMES, limits, strict=True))))
    dropped = [(row["id"], other) for row in kept for other in row["stands_for"]]
    assert sorted(kept["id"] + [other for _, other in dropped]) == nondominated(vectors)
    assert all(alike(*pair) for pair in dropped)
    assert not any(alike(*pair) for pair in itertools.combinations(kept["id"], 2))


@pytest.mark.slow
@seeded
@given(rows, st.integers(1, 7))
def test_representatives_are_the_corners_and_then_the_farthest(candidates, vectors, k):
    members = sorted(nondominated(vectors), key=lambda n: vectors[n])
    spans = [
        max(axis) - min(axis) or 1 for axis in zip(*(vectors[n] for n in members), strict=True)
    ]
    point = {n: [x / span for x, span in zip(vectors[n], spans, strict=True)] for n in members}
    picked = list(dict.fromkeys(min(members, key=lambda n: vectors[n][j]) for j in range(3)))
    while left := [n for n in members if n not in picked]:
        gap = {n: round(min(math.dist(point[n], point[p]) for p in picked), 12) for n in left}
        picked.append(max(left, key=gap.get))
    assert sorted(front(candidates(vectors), Filters(representatives=k))["id"]) == sorted(
        picked[:k]
    )


@pytest.mark.parametrize("rule", ["sum", "chebyshev", "knee"])
@seeded
@given(vectors=rows, numbers=weights, scale=scales)
def test_a_score_never_prefers_a_dominated_row(engine, candidates, rule, vectors, numbers, scale):
    candidates(vectors)
    call = f"scored('drawn', [a, b, c], {list(numbers)}, scale := '{scale}', rule := '{rule}')"
    score = dict(engine.execute(f"select id, score from {call}").fetchall())
    assert all(map(math.isfinite, score.values()))
    for one, other in itertools.permutations(score, 2):
        assert not dominates(vectors[one], vectors[other]) or score[one] <= score[other]


@pytest.mark.slow
@seeded
@given(
    rows,
    weights,
    scales,
    st.sampled_from(["sum", "chebyshev", "knee"]),
    st.tuples(*[st.sampled_from([1e-9, 0.0254, 1 / 3, 9.81, 1e12])] * 3),
)
def test_a_change_of_units_leaves_the_choice(candidates, vectors, numbers, scale, rule, factors):
    converted = [[x * factor for x, factor in zip(v, factors, strict=True)] for v in vectors]
    before = choice(candidates(vectors), preference(numbers, scale, rule))
    after = choice(candidates(converted), preference(numbers, scale, rule))
    assert before["id"] == after["id"]
    assert sorted(before["id"]) == nondominated(vectors)


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "combine"), [("sum", sum), ("chebyshev", max)])
@seeded
@given(vectors=rows, numbers=weights)
def test_the_choice_holds_just_within_each_weight_range(
    candidates, rule, combine, vectors, numbers
):
    chosen = choice(candidates(vectors), preference(numbers, "range", rule))
    spans = {name: max(chosen[name]) - min(chosen[name]) or 1 for name in NAMES}
    scaled = [{n: (row[n] - min(chosen[n])) / spans[n] for n in NAMES} for row in chosen]

    def holds(name, weight):
        others = {n: w for n, w in zip(NAMES, numbers, strict=True) if n != name}
        others = others if any(others.values()) else dict.fromkeys(others, 1)
        shifted = {n: (1 - weight) * w / sum(others.values()) for n, w in others.items()}
        shifted[name] = weight
        score = [combine(shifted[n] * row[n] for n in NAMES) for row in scaled]
        return score[0] <= min(score) + 1e-9

    assert chosen.weight_ranges["criterion"] == list(NAMES)
    for name, weight, lowest, highest in chosen.weight_ranges.rows:
        assert all(holds(name, t) for t in (lowest, (lowest + weight) / 2, weight, highest))
        assert lowest < 1e-4 or not holds(name, lowest - 1e-4)
        assert highest > 1 - 1e-4 or not holds(name, highest + 1e-4)
