"""Fitting long names into a chart, so that they can still be told apart."""

import re
import textwrap

from odsql.reports.quantity import Quantity

_CHARACTER = 6.3
"""The mean width of a character in a title, in pixels."""
_MOST_LINES = 4


def wrapped(column: Quantity, pixels: float, prefix: str = "") -> list[str]:
    """Break a column's title into lines of about that many pixels, keeping its end and its unit."""
    title = prefix + column.title.replace(column.label, column.in_prose, bool(prefix))
    lines = textwrap.wrap(title, max(8, int(pixels / _CHARACTER)))
    if len(lines) <= _MOST_LINES:
        return lines
    return [lines[0], f"{lines[1]}…", *lines[2 - _MOST_LINES :]]


def shortened(labels: list[str], most: int) -> list[str]:
    """Cut labels to about `most` characters each, so that different ones stay different.

    Their middles go first. If that makes two alike, the words that all share at their start and
    their end go instead, and as a last resort the labels are given more room.
    """
    cores = _without_shared_words([label for label in labels if len(label) > most])
    for room in range(most, max(map(len, labels), default=0), 4):
        for candidates in (labels, [cores.get(label, label) for label in labels]):
            cut = [_without_middle(label, room) for label in candidates]
            if len(set(cut)) == len(set(labels)):
                return cut
    return labels


def _without_middle(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most + most // 2 :]}"


def _without_shared_words(labels: list[str]) -> dict[str, str]:
    words = [re.findall(r"[^\W_]+|.", label, re.DOTALL) for label in labels]
    start = _shared(words)
    end = _shared([each[start:][::-1] for each in words])
    cores = ("".join(each[start : len(each) - end]) for each in words)
    marked = ("…" * bool(start) + core + "…" * bool(end) for core in cores)
    return dict(zip(labels, marked, strict=True))


def _shared(lists: list[list[str]]) -> int:
    """Count the items with which all the lists begin."""
    alike = [len(set(items)) == 1 for items in zip(*lists, strict=False)]
    return [*alike, False].index(False)
