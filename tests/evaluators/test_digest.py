import os
import shutil
import subprocess
import sys
from functools import partial

import pytest

from odsql.evaluators import model_digest

COMMAND = ["sh", "{{here}}/my run.sh", "--mesh={{here}}/mesh.bin", "cat {{here}}/b.txt | wc"]
FILES = ["my run.sh", "mesh.bin", "b.txt", "deck.inp", "lib/a.py"]


@pytest.fixture
def digest(model, write, tmp_path):
    for name in [*FILES, "other.txt", "lib/__pycache__/a.pyc"]:
        write(f"one/{name}", "\0\n" if name == "mesh.bin" else "first\nsecond\n")
    keys = {"command": COMMAND, "templates": ["deck.inp"], "watch": ["lib"]}
    return lambda place="one", **more: model_digest(model(here=tmp_path / place, **keys | more))


def test_the_parts_of_a_command(digest):
    assert set(digest()) == {"command", *FILES}


@pytest.mark.parametrize("name", FILES)
def test_an_edit_changes_its_part_alone(digest, write, name):
    before = digest()
    write(f"one/{name}", b"\0\r\n")
    assert [part for part, value in digest().items() if value != before[part]] == [name]


def test_what_does_not_count(digest, write, tmp_path):
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    write("two/deck.inp", b"\xef\xbb\xbffirst\r\nsecond\r\n")
    write("two/other.txt", "new")
    assert digest("two", timeout=5, retries=1) == digest()


def test_a_run_does_not_change_what_is_watched(digest, write):
    before = digest(watch=["**/*"])
    for name in ("beam.duckdb", "beam.duckdb.journal", "folders/1/deck.inp"):
        write(f"one/{name}", "new")
    assert digest(watch=["**/*"]) == before


@pytest.mark.parametrize("place", ["package/inner.py", "package.inner"])
def test_a_named_function_is_not_run(model, write, place):
    write("package/__init__.py", "raise SystemExit")
    write("package/inner.py", "raise SystemExit")
    before = model_digest(model(python=f"{place}:f"))
    assert model_digest(model(python=f"{place}:g"))["function"] != before["function"]
    write("package/inner.py", "raise SystemExit(1)")
    assert model_digest(model(python=f"{place}:f"))[place] != before[place]


def test_a_callable_counts_by_its_code(model):
    def scaled(factor):
        return lambda a: {"x": factor * a}

    class Solver:
        def __call__(self, a): ...

    def of(function):
        return model_digest(model(python=function))["function"]

    assert of(scaled(1)) == of(scaled(2)) == of(partial(scaled(3), a=1))
    assert of(Solver()) == of(Solver())
    assert len({of(lambda a: a + 1), of(lambda a: a + 2), of(scaled), of(Solver())}) == 4


def test_a_callable_without_source_is_the_same_in_every_process():
    script = (
        "from odsql.evaluators.closures import definition\n"
        "def f(a): return [b for b in a if b in {'x', 'y', 'z'}]\n"
        "print(definition(f))"
    )
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "123"
    }
    assert len(printed) == 1
