"""Fails when a command, option, key, view column or Python name is missing from the manual."""

import re
from pathlib import Path

from odsql.problem.names import is_reserved

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def words(text):
    """Those that stand in code."""
    return set(re.findall(r"[-\w]+", " ".join(re.findall(r"`+([^`]+)`+", text))))


def test_every_command_and_option(surface):
    text = page("commands.md")
    shared = words(text.split("## Shared options")[1].split("##")[0])
    searching = words(text.split("The search options are")[1].split("They")[0])
    for name, options in surface["commands"].items():
        (row,) = re.findall(rf"^\| `odsql {name}\b.*", text, re.MULTILINE)
        listed = words(row) | shared | (searching if "the search options" in row else set())
        assert set(options) <= listed, name
        assert {word for word in words(row) if word.startswith("--")} <= set(options), name


def test_every_view_and_column(surface):
    sections = dict(re.findall(r"^### `(\w+)`\n(.*?)(?=^##)", page("sql.md"), re.M | re.S))
    sections["history"] += sections["evaluations"]
    for view, columns in surface["views"].items():
        assert set(columns) <= words(sections[view]), view


def test_every_macro(surface):
    text = page("macros.md") + page("choosing.md")
    assert [name for name in surface["macros"] if not re.search(rf"\b{name}[(`]", text)] == []


def test_every_key_of_the_problem_file(surface):
    known = words(
        "".join(page(f"{n}.md") for n in ("problem-file", "evaluators", "study", "uncertainty"))
    )
    for section, keys in surface["problem file"].items():
        assert set(keys) <= known, section


def test_every_python_name(surface):
    known = words(page("python.md"))
    for name in surface["python"]:
        if name.startswith(("odsql.", "Study.")):
            assert name.split(".")[1] in known, name


def test_a_view_takes_no_name_that_a_problem_may_use(surface):
    views = (
        view for name, view in surface["views"].items() if name != "picks"
    )  # It has no user's.
    columns = {column for view in views for column in view}
    assert [column for column in columns if not is_reserved(column)] == []
