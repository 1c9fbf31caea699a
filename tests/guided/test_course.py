"""How a guided run begins, shares its work out, resumes and ends."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, product
from math import dist

import pytest

import odsql

PROBLEM = """
name = "waves"
[variables]
a = { from = 0, to = 40, step = 1 }
b = { from = 0, to = 40, step = 1 }
[evaluator]
python = "model.py:analyse"
[objectives]
f = "min"
g = "min"
[constraints]
room = "load <= 50"
"""
OUTPUTS = '{"f": a + (b - 9) ** 2 / 9, "g": (a - 30) ** 2 + b * (a % 3), "load": a + 3 * b}'


@pytest.mark.slow
@pytest.mark.parametrize(("neighbourhood", "changed"), [("S1", {1}), ("S", {1, 2})])
def test_it_ends_with_the_neighbours_of_the_front(guided, neighbourhood, changed, caplog):
    caplog.set_level("INFO")
    left = []
    result = guided().run(
        neighbourhood=neighbourhood, progress=lambda now: left.append(now.closing_checks)
    )
    closing = [count for count in left if count]
    assert closing == list(range(len(closing), 0, -1)), "the closing checks count down"
    assert caplog.text.count("Only closing checks remain") == bool(closing)
    calls = guided.pairs(guided.calls)
    steps = [(i, j) for i, j in product((-1, 0, 1), repeat=2) if abs(i) + abs(j) in changed]
    around = {(a + i, b + j) for a, b in guided.front for i, j in steps}
    assert (result.method, result.stop_reason) == ("guided", "local")
    assert set(guided.pairs(result.front)) == guided.front
    assert around <= set(calls)
    assert len(set(calls)) == len(calls) < 110
    assert guided.front <= set(calls[:25]), "the closing checks come last"


def test_a_small_grid_ends_complete_and_costs_nothing_again(guided):
    study = guided(variables={"a": [4, 9, 14], "b": [7, 8]})
    assert study.run().stop_reason == "complete"
    assert study.run().evaluated == 0
    assert len(guided.calls) == 6


def test_imports_are_a_warm_start_and_count_in_the_budget(guided):
    study = guided()
    earlier = product((0, 7, 13, 20), (0, 6, 13, 20))
    study.import_([{"a": a, "b": b, **guided.bowls(a, b)} for a, b in earlier])
    result = study.run(budget=16 + 8)
    assert (result.evaluated, result.stop_reason) == (8, "budget")
    assert len(guided.front.intersection(guided.pairs(guided.calls))) >= 7


def test_the_start_is_the_first_evaluation(guided):
    guided().run(start={"a": 19, "b": 2}, budget=2)
    assert guided.pairs(guided.calls)[0] == (19, 2)


@pytest.mark.slow
def test_asked_batches_are_new_and_spread_along_the_front(guided):
    study = guided(evaluator={"manual": True}, variables={"a": range(201), "b": range(21)})
    rows = list(study.ask(16))
    study.tell([{**row, **guided.bowls(row["a"] / 10, row["b"])} for row in rows])
    batch = guided.pairs([*study.ask(3), *study.ask(3)])
    assert len({*batch, *guided.pairs(rows)}) == 22
    assert min(dist(*pair) for pair in combinations(batch, 2)) >= 5
    assert sum(b == 8 and 35 <= a <= 145 for a, b in batch) >= 4


@pytest.mark.slow
def test_told_results_keep_their_constraints_in_the_next_command(guided):
    study = guided(evaluator={"manual": True}, constraints={"low": "height <= 5"})
    for size in (10, 6):
        rows = list(study.ask(size))
        study.tell([{**r, **guided.bowls(r["a"], r["b"]), "height": r["b"]} for r in rows])
    assert sum(row["b"] == 5 for row in rows) >= 4


@pytest.mark.slow
def test_a_slow_evaluation_holds_no_other_worker_up(guided):
    others_done = threading.Event()
    waited = []

    def uneven(a, b):
        if (a, b) == (20, 20):
            waited.append(others_done.wait(60))
        elif len(guided.calls) >= 24:
            others_done.set()
        return guided.bowls(a, b)

    with ThreadPoolExecutor(3) as threads:
        result = guided(uneven).run(budget=30, start={"a": 20, "b": 20}, executor=threads)
    assert waited == [True]
    assert len(set(guided.pairs(guided.calls))) == 30
    assert set(guided.pairs(result.front)) == guided.front


def test_a_seed_gives_the_same_calls_after_a_kill(g_files, folder, spawn, until, command):
    (folder / "odsql.toml").write_text(PROBLEM)
    g_files.edit('{"f": a + b, "g": 2 - a + b}', OUTPUTS, "model.py")
    g_files.hold(30)
    process = spawn("run", "--budget", "45", "--seed", "3")
    until(lambda: len(g_files.calls) == 30)
    process.kill()
    process.wait()
    g_files.release(30)
    command("run", "--budget", 45, "--seed", 3)
    interrupted = g_files.calls
    assert interrupted.pop(29) == interrupted[29], "the lost evaluation is made again"

    namespace, calls = {}, []
    exec(f"def outputs(a, b): return {OUTPUTS}", namespace)
    problem = odsql.Problem(
        name="waves",
        variables={name: {"from": 0, "to": 40, "step": 1} for name in "ab"},
        objectives={"f": "min", "g": "min"},
        constraints={"room": "load <= 50"},
        evaluator=lambda a, b: calls.append((a, b)) or namespace["outputs"](a, b),
    )
    odsql.Study("unbroken.duckdb", problem).run(budget=45, seed=3)
    assert interrupted == calls
