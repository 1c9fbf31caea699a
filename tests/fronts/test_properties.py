"""What must hold of a front, whatever the data."""

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from odsql.macros import MAX_OBJECTIVES

SHAPES = [
    "uniform",
    "ties",
    "heavy tails",
    "correlated",
    "anti-correlated",
    "rounded simplex",
    "nondominated",
    "curve",
    "constant first",
]
# Samples begin to hold rows at about 64 and 128, and the tree of five first branches at 30.
SIZES = [0, 1, 2, 29, 31, 64, 127, 128, 129, 511, 513, 1500]
# Both sides of each change of overload.
WIDTHS = [1, 2, 3, 4, 5, 6, 10, 11, MAX_OBJECTIVES]

seeds = st.integers(0, 2**32)


def examples(number):
    return settings(max_examples=number, derandomize=True, deadline=None, database=None)


def tie_heavy(objectives):
    shapes = st.tuples(st.integers(0, 40), objectives)
    return arrays(np.int64, shapes, elements=st.integers(-2, 2), fill=st.nothing())


tables = tie_heavy(st.integers(1, 6))


@pytest.mark.parametrize("objectives", range(1, 7))
@examples(8)
@given(data=st.data())
def test_the_front_is_the_definition(fronts, objectives, data):
    points = data.draw(tie_heavy(st.just(objectives)))
    assert fronts.front(points) == fronts.by_definition(points)


@examples(12)
@given(tables, seeds)
def test_row_order_plays_no_part(fronts, points, seed):
    order = np.random.default_rng(seed).permutation(len(points))
    assert sorted(order[fronts.front(points[order])]) == fronts.front(points)


@examples(12)
@given(tables, st.sampled_from([np.exp, np.arctan, lambda x: x**3, lambda x: 1e-300 * x]))
def test_monotone_rescaling_changes_nothing(fronts, points, rescale):
    rescaled = np.column_stack([rescale(points[:, 0]), 1e9 + points[:, 1:]])
    assert fronts.front(rescaled) == fronts.front(points)


@examples(12)
@given(tables, st.data())
def test_negating_a_column_and_maximising_it_changes_nothing(fronts, points, data):
    axis = data.draw(st.integers(0, points.shape[1] - 1))
    negated = points * np.where(np.arange(points.shape[1]) == axis, -1.0, 1.0)
    objectives = fronts.load(negated).replace(f"x{axis}", f"-x{axis}")
    assert fronts.ids(f"pareto('t', {objectives})") == fronts.front(points)


@examples(12)
@given(tables)
def test_the_front_of_a_front_is_itself(fronts, points):
    front = points[fronts.front(points)]
    assert fronts.front(front) == list(range(len(front)))


@examples(10)
@given(tables, st.integers(0, 40))
def test_the_front_of_a_union_is_the_front_of_the_fronts(fronts, points, cut):
    objectives = fronts.load(points)
    merged = f"""(
        with early as (from t where id < {cut}), late as (from t where id >= {cut}),
        merged as (from pareto('early', {objectives}) union all from pareto('late', {objectives}))
        from pareto('merged', {objectives})
    )"""
    assert fronts.ids(merged) == fronts.by_definition(points)


@pytest.mark.parametrize("objectives", WIDTHS)
@examples(8)
@given(st.sampled_from(SHAPES), st.sampled_from(SIZES), st.sampled_from([1, 3, 50]), seeds)
def test_every_path_gives_the_definition(fronts, objectives, shape, rows, group_count, seed):
    points = fronts.shaped(shape, rows, objectives, seed)
    groups = np.random.default_rng(seed).integers(group_count, size=rows)
    found = fronts.front(points, groups if group_count > 1 else None)
    assert found == fronts.by_definition(points, groups)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("objectives", "rows"), [(2, 30_000), (3, 12_000), (5, 5000)])
def test_tables_that_fill_every_filter_agree_with_moocore(fronts, shape, objectives, rows):
    points = fronts.shaped(shape, rows, objectives, seed=rows)
    expected = moocore.is_nondominated(points, keep_weakly=True)
    assert fronts.front(points) == np.flatnonzero(expected).tolist()


@pytest.mark.parametrize("objectives", [2, 3, 4, 7])
def test_filters_keep_to_their_group(fronts, objectives):
    groups = np.arange(9000) % 3
    # Every row of the middle group dominates every row of the other two.
    points = fronts.shaped("anti-correlated", 9000, objectives, seed=1) + 2 * (groups != 1)[:, None]
    expected = [
        3 * row + group
        for group in range(3)
        for row in np.flatnonzero(moocore.is_nondominated(points[group::3], keep_weakly=True))
    ]
    assert fronts.front(points, groups) == sorted(expected)


@pytest.mark.parametrize("rows", [127, 129, 1000, 1100, 2047, 2048, 2049, 8193])
def test_a_lone_dominated_row_is_found_at_any_distance(fronts, rows):
    """With three objectives, the cells of this line are crowded from 1,024 rows on, and the first
    and last row meet only at the highest digit."""
    step = np.arange(rows)
    points = np.column_stack([step, step, -step])
    points[-1] = (rows, 0, 0)
    assert fronts.front(points) == list(range(rows - 1))


@pytest.mark.parametrize("signs", [(1, 1, -1), (1, -1, 1), (1, -1, -1)])
@pytest.mark.parametrize("blur", [3, 300])
def test_crowded_cells_agree_with_moocore(fronts, signs, blur):
    noise = np.random.default_rng(blur).integers(blur, size=(20_000, 3))
    points = np.outer(np.arange(20_000), signs) + noise
    expected = moocore.is_nondominated(points, keep_weakly=True)
    assert fronts.front(points) == np.flatnonzero(expected).tolist()


@pytest.mark.parametrize(
    "rescale",
    [lambda x: x * 1e-310, lambda x: (x - 0.5) * 1.7e308, lambda x: (x * 1e5).astype(int) + 2**60],
    ids=["tiny", "huge", "long integers"],
)
def test_cells_of_equal_width_keep_the_order_of_extreme_values(fronts, rescale):
    points = rescale(fronts.shaped("anti-correlated", 30_000, 3, seed=2))
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in points.T])
    expected = moocore.is_nondominated(ranks, keep_weakly=True)
    assert fronts.front(points) == np.flatnonzero(expected).tolist()


@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 6])
@examples(5)
@given(
    st.sampled_from(["ties", "anti-correlated", "rounded simplex"]),
    st.sampled_from([1, 30, 200]),
    st.sampled_from([None, 1, 3]),
    st.sampled_from([1, 3]),
    seeds,
)
def test_ranks_agree_with_moocore(fronts, objectives, shape, rows, layers, group_count, seed):
    points = fronts.shaped(shape, rows, objectives, seed)
    groups = np.arange(rows) % group_count
    ranks = np.zeros(rows, dtype=int)
    for group in set(groups):
        # moocore needs two columns, and counts from 0.
        padded = np.pad(points[groups == group], [(0, 0), (0, 1)])
        ranks[groups == group] = moocore.pareto_rank(padded) + 1
    start = "pareto_ranks('t'" if group_count == 1 else "pareto_ranks_by('t', g"
    call = f"{start}, {layers or 'null'}, {fronts.load(points, groups)})"
    assert fronts.rows(f"select id, rank from {call} order by id") == [
        (row, rank) for row, rank in enumerate(ranks) if rank <= (layers or rank)
    ]


def stand_ins_by_definition(points, groups, front, thresholds):
    kept, stand_ins = [], {}
    for row in sorted(front, key=lambda row: (*points[row], row)):
        gaps = np.abs(points[kept] - points[row])
        near = ((gaps < thresholds) | (gaps == 0)).all(axis=1) & (groups[kept] == groups[row])
        stand_ins[row] = kept[near.argmax()] if near.any() else row
        if not near.any():
            kept.append(row)
    return stand_ins


@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
@examples(8)
@given(st.sampled_from([0, 5, 63, 64, 65, 129, 400]), st.sampled_from([1, 2]), seeds, st.data())
def test_thinning_is_the_definition(fronts, objectives, rows, group_count, seed, data):
    # The rows have equal sums, so all are on the front and their number decides the batches.
    points = np.random.default_rng(seed).multinomial(300, np.ones(objectives) / objectives, rows)
    groups = np.arange(rows) % group_count
    each = st.sampled_from([3, 8, 20, 1000, 0])
    thresholds = data.draw(st.lists(each, min_size=objectives, max_size=objectives))
    expected = stand_ins_by_definition(points, groups, range(rows), thresholds)
    arguments = f"{thresholds}, {fronts.load(points, groups)}"
    assert dict(fronts.rows(f"from pareto_stand_ins('t', g, id, {arguments})")) == expected
    if group_count == 1:
        kept = list(expected.values())
        assert dict(fronts.rows(f"select id, stands_for from pareto_thin('t', {arguments})")) == {
            row: kept.count(row) - 1 for row in kept
        }


@examples(20)
@given(st.sampled_from(SHAPES), st.integers(1, 300), seeds, st.floats(0, 3), st.floats(0, 3))
def test_hypervolume_agrees_with_moocore(fronts, shape, rows, seed, x_limit, y_limit):
    points = fronts.shaped(shape, rows, 2, seed)
    call = f"from hypervolume('t', {fronts.load(points)}, {x_limit}, {y_limit})"
    assert fronts.rows(call) == [(pytest.approx(moocore.hypervolume(points, [x_limit, y_limit])),)]
