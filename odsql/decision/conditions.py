"""Checks a user's `where`, and matches its column names as loosely as other options do."""

import re

import duckdb

from odsql.decision.candidates import Candidates
from odsql.errors import InputError, suggest
from odsql.sql import query, quote, reason
from odsql.tables import ColumnFinder, match_column

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[\w.]+""")
_NAME_AFTER_DIGIT = re.compile(r"\d+(?![eE]\d*$)[^\W\d]\w*")
_UNKNOWN = re.compile(r'Referenced column "(.*)" not found')


def condition(candidates: Candidates, where: str) -> str:
    """Return `where` with exact column names, such as "Max stress [MPa]" for max_stress."""
    columns, bound = ColumnFinder(candidates.types), {c.lower(): c for c in candidates.types}
    text = where
    for word in dict.fromkeys(_TOKEN.findall(where)):
        name = word.strip('"')
        # SQL would take iy for Iy, tube.area for a table's column, and 2nd for a number.
        if name.lower() in bound:
            if "." in name or columns.matches(name) != [bound[name.lower()]]:
                text = _respelt(text, name, candidates.column(name))
        elif _NAME_AFTER_DIGIT.fullmatch(word) and (meant := columns.find(word)):
            text = _respelt(text, word, meant)
    while True:
        try:
            _bind(candidates, text)
        except duckdb.Error as error:
            unknown = _UNKNOWN.search(reason(error))
            meant = unknown and columns.find(unknown[1])
            mended = _respelt(text, unknown[1], meant) if unknown and meant else text
            if mended == text:
                raise refusal(candidates, where, error) from None
            text = mended
        else:
            return text


def refusal(candidates: Candidates, where: str, error: duckdb.Error) -> InputError:
    fault = reason(error).splitlines()[0].rstrip(".!") + "."
    if unknown := _UNKNOWN.search(fault):
        fault = f"there is no column '{unknown[1]}'. {suggest(unknown[1], candidates.types)}"
    elif "VARCHAR" in fault and (stray := _word_among_numbers(candidates, where)):
        return InputError(f"In the condition {where!r}: {stray}")
    return InputError(
        f"In the condition {where!r}: {fault} "
        "SQL puts text in 'single quotes', and a name with spaces in \"double ones\"."
    )


def _word_among_numbers(candidates: Candidates, where: str) -> str | None:
    """Explain why a column in the condition is text although it holds numbers, if one is."""
    named = (match_column(word.strip('"'), candidates.types) for word in _TOKEN.findall(where))
    for name in (name for name in named if name and candidates.types[name] == "VARCHAR"):
        cells = query(
            "decision/text_among_numbers", column=quote(name), relation=quote(candidates.relation)
        )
        [(numbers, word)] = candidates.connection.execute(cells).fetchall()
        if numbers and word is None:
            return f"'{name}' is marked as text. To compare it, write {quote(name)}::double."
        if numbers:
            advice = f'If that stands for no value, give --missing "{word}".'
            return f"'{name}' is text, since it has '{word}' among its numbers. {advice}"
    return None


def _bind(candidates: Candidates, text: str) -> None:
    probe = f"from {quote(candidates.relation)} where (\n{text}\n) limit 0"
    if len(candidates.connection.extract_statements(probe)) != 1:
        raise InputError(f"The condition {text!r} is more than one SQL statement.")
    candidates.connection.execute(probe)


def _respelt(text: str, name: str, column: str) -> str:
    """Replace the identifier `name` by the quoted `column`, but not inside string constants."""
    return _TOKEN.sub(
        lambda word: quote(column) if word[0] in (name, quote(name)) else word[0], text
    )
