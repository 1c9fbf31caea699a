"""The CPU time of checking a model, writing its inputs and reading its outputs, at two sizes.

Usage: python benchmarks/evaluators.py
"""

import json
import tempfile
import time
from pathlib import Path

from odsql.evaluators import Model, check_model, reread_outputs, write_inputs
from odsql.problem.spec import EvaluatorSpec, OutputSpec


def reading(folder, file, text, outputs):
    (folder / file).write_text(text, encoding="utf-8")
    declared = {name: OutputSpec(**entry) for name, entry in outputs.items()}
    model = Model(EvaluatorSpec(manual=True), declared, ("a",), {}, folder, folder)
    return lambda: (check_model(model), reread_outputs(model, folder))


def writing(folder, text, inputs, **about):
    (folder / "deck.inp").write_text(text, encoding="utf-8")
    spec = EvaluatorSpec(manual=True, templates=["deck.inp"])
    model = Model(spec, {}, tuple(inputs), {}, folder, folder, **about)
    return lambda: (check_model(model), write_inputs(model, inputs, folder / "inputs"))


def lines(size):
    return "".join(f"y{n} = {n}.5\n" for n in range(size))


def printed(folder, size):
    return reading(folder, "stdout.txt", lines(size), {f"y{n}": {} for n in range(size)})


def in_one_file(folder, size):
    return reading(folder, "y.txt", lines(size), {f"y{n}": {"file": "y.txt"} for n in range(size)})


def in_own_files(folder, size):
    for n in range(size):
        (folder / f"{n}.txt").write_text("0.5", encoding="utf-8")
    return reading(folder, "stdout.txt", "", {f"y{n}": {"file": f"{n}.txt"} for n in range(size)})


def patterns(folder, size):
    outputs = {f"y{n}": {"pattern": rf"y{n} = (\S+)"} for n in range(size)}
    return reading(folder, "stdout.txt", lines(size), outputs)


def json_list(folder, size):
    return reading(folder, "output.json", json.dumps({"y": [0.5] * size}), {"y": {"unit": "mm"}})


def matches(folder, size):
    return reading(folder, "stdout.txt", lines(size), {"y": {"pattern": r"= (\S+)", "take": "all"}})


def long_log(folder, size):
    return reading(folder, "stdout.txt", "iteration 7, residual = 1e-3\n" * size + "y = 1", {})


def long_text(folder, size):
    return reading(folder, "stdout.txt", f"y = {'1' * size}x", {})


def placeholders(folder, size):
    inputs = {f"x{n}": 0.5 for n in range(size)}
    return writing(folder, "".join(f"{{{{X{n}:.3f}}}}\n" for n in range(size)), inputs)


def members(folder, size):
    text = "{{for i in x}}\n{{i}}, {{x[i]}}\n{{end for}}\n"
    return writing(folder, text, {"x": [0.5] * size}, lengths={"x": size})


CASES = {
    "outputs on standard output": (printed, 200),
    "outputs in one file": (in_one_file, 200),
    "outputs, each in its own file": (in_own_files, 200),
    "outputs, each with a pattern": (patterns, 200),
    "numbers in a JSON list": (json_list, 10_000),
    'matches of `take = "all"`': (matches, 10_000),
    "lines of a log": (long_log, 30_000),
    "characters of a text": (long_text, 500_000),
    "placeholders in a template": (placeholders, 1_000),
    "members in a template's loop": (members, 1_000),
}


def milliseconds(make, size):
    """Return the least CPU time of three calls."""
    with tempfile.TemporaryDirectory() as folder:
        call, times = make(Path(folder), size), []
        for _ in range(3):
            began = time.process_time()
            call()
            times.append(time.process_time() - began)
    return 1000 * min(times)


if __name__ == "__main__":
    print("| size | number | CPU, ms | at ten times the number, ms | ratio |")
    print("| --- | --- | --- | --- | --- |")
    for name, (make, size) in CASES.items():
        small, large = milliseconds(make, size), milliseconds(make, 10 * size)
        print(f"| {name} | {size:,} | {small:.1f} | {large:.0f} | {large / small:.0f} |")
