"""A user's `where`: checking it, and reading its names as every other option reads them."""

import re

import duckdb

from odsql.decision.candidates import Candidates
from odsql.errors import InputError, suggest
from odsql.sql import quote, reason
from odsql.tables import match_column

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[\w.]+""")
_UNKNOWN = re.compile(r'Referenced column "(.*)" not found')


def condition(candidates: Candidates, where: str) -> str:
    """`where` as SQL, in which max_stress finds "Max stress [MPa]", and tube.area its column."""
    text = where
    for name in candidates.types:
        if "." in name:
            text = _respelt(text, name, name)
    while True:
        try:
            _bind(candidates, text)
        except duckdb.Error as error:
            unknown = _UNKNOWN.search(reason(error))
            meant = unknown and match_column(unknown[1], candidates.types)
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
    return InputError(
        f"In the condition {where!r}: {fault} "
        "SQL puts text in 'single quotes', and a name with spaces in \"double ones\"."
    )


def _bind(candidates: Candidates, text: str) -> None:
    probe = f"from {quote(candidates.relation)} where (\n{text}\n) limit 0"
    if len(candidates.connection.extract_statements(probe)) != 1:
        raise InputError(f"The condition {text!r} is more than one SQL statement.")
    candidates.connection.execute(probe)


def _respelt(text: str, name: str, column: str) -> str:
    """`text` with `column` wherever `name` stands as a name."""
    spellings = (name.lower(), quote(name.lower()))
    return _TOKEN.sub(lambda word: quote(column) if word[0].lower() in spellings else word[0], text)
