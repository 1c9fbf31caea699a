"""Runs each page of the manual as a reader would: block by block, in one empty folder.

A block marked `output` must be part of what the `sh` block before it printed, on either stream.
"""

import os
import re
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
FROZEN = (ROOT / "tests/released/manual.md").read_text(encoding="utf-8")
RELEASED = dict(
    re.findall(r"^<!-- (\S+) -->\n(.*?)(?=^<!-- |\Z)", FROZEN, re.MULTILINE | re.DOTALL)
)
RUN = ("sh", "python", "sql")

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the examples are written for sh")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def has_examples(page):
    return any(language in RUN and not title for language, title, _ in blocks(page))


def succeed(*arguments):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        arguments, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{arguments[-1]}\n{done.stderr}"
    return done.stdout + done.stderr


def run_shell(script, command):
    """Yield what each line prints. A plain odsql command runs in this process, which is quicker."""
    lines = script.replace("\\\n", " ").splitlines()
    if "<<" in script:
        lines = [script]
    for line in lines:
        words = shlex.shlex(line, posix=False, punctuation_chars=True)
        if line.startswith("odsql ") and not {"|", ">", ">>", "<", "<<", "&&", "$"} & set(words):
            reply = command(*shlex.split(line, comments=True)[1:])
            yield reply.out + reply.err
        elif shutil.which("sh"):
            yield succeed("sh", "-ec", line)
        else:
            pytest.skip("this page needs a POSIX shell")


def trimmed(text):
    return "\n".join(line.rstrip() for line in text.splitlines())


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_every_example_runs(page, folder, command):
    run_blocks(blocks(page), folder, command)


@pytest.mark.slow
@pytest.mark.parametrize("page", RELEASED)
def test_the_examples_of_the_released_manual_still_run(page, folder, command):
    run_blocks(BLOCK.findall(RELEASED[page]), folder, command)


def run_blocks(found, folder, command):
    program, printed = {"__name__": "manual"}, ""
    for language, title, text in found:
        if title:
            (folder / title).write_text(text, encoding="utf-8")
        elif language == "sh":
            printed = "".join(run_shell(text, command))
        elif language == "output":
            assert trimmed(text) in trimmed(printed)
        elif language == "python":
            exec(text, program)
        elif language == "sql":
            rows = command("sql", "--format", "json", "--", text).rows
            assert rows or not text.lstrip().startswith(("select", "from", "with")), text


def anchors(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        yield (page.parent / target).resolve() if target else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    broken = [
        (target.name, anchor)
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}
