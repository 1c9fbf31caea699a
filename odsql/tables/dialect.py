"""Finding the delimiter of a text file, and restating the file as standard CSV."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from typing import Any

from odsql.tables.cells import COMMENT, FORMULA_GUARD, Text, is_bare_number, is_number, is_word
from odsql.tables.decoding import unify_line_ends
from odsql.tables.options import SPACES, WHITESPACE, ReadOptions

_CANDIDATES = ("\t", ";", "|", ",", *SPACES)
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)
_SPLIT_QUOTES = re.compile(r'[,;|\t]"|"[,;|\t]')
_SAMPLE = 300


def with_plain_lines(text: str) -> str:
    """Return `text` with '\\n' for each line end, and without the marks of joined files."""
    if "\r" in text and "\r" not in text.partition("\n")[0]:
        # Where lines end in '\n', a '\r' between quotes is part of the cell.
        parts = text.split('"')
        parts[::2] = map(unify_line_ends, parts[::2])
        return '"'.join(parts)
    return unify_line_ends(text).replace("\n\ufeff", "\n")


def standard_csv(text: str, delimiter: str, options: ReadOptions) -> tuple[str, str]:
    """Return CSV with the same lines and cells as `text`, and its delimiter.

    A parser does not say which cells had quotes, yet they mark text. So each quote is tripled,
    which leaves one at either end of a parsed cell. An empty line gets a NUL, to be counted.
    """
    if declared := _DECLARATION.match(text):
        text = text[declared.end() :]
    # Quotes mean nothing in the lines above the table.
    above = max((options.header_row or 1) - 1, 0)
    preamble = re.match(rf"(?:.*\n){{,{above}}}(?:(?:{COMMENT.pattern}).*\n)*", text)
    if preamble and '"' in preamble[0]:
        text = preamble[0].replace('"', "") + text[preamble.end() :]
    if delimiter in SPACES:
        text = re.sub(r'"(?<!\S").*?"(?!\S)', lambda cell: cell[0].replace(" ", "\0"), text)
        text, delimiter = _with_tabs(text, delimiter).replace("\0", " "), "\t"
    elif '"' in text and '  "' in text:
        text = re.sub(rf'(?m)(^|{re.escape(delimiter)})  +"(?!")', r'\1"', text)
    text = re.sub(r"\n(?=\n)", "\n\0", f"\n{text}\n\n")[1:]
    return text.replace('"', '"""'), delimiter


def _with_tabs(text: str, delimiter: str) -> str:
    """Return `text` with one tab for each gap between cells that spaces set apart."""
    if delimiter != WHITESPACE:
        text = "\n".join(line.strip(" \t") for line in text.split("\n"))
        return re.sub(r"[^\S\n]{2,}|\t", "\t", text)
    # This is several times as fast as a regular expression.
    text = text.replace(" ", "\t")
    while "\t\t" in text:
        text = text.replace("\t\t\t", "\t").replace("\t\t", "\t")
    return text.replace("\n\t", "\n").replace("\t\n", "\n").strip("\t")


def with_literal_quotes(standard: str, delimiter: str) -> str:
    """Put a NUL before each cell such as '"Best" runs', so that its quotes are mere characters."""
    ends = re.escape(delimiter) + r"\n"
    quoted = rf'"""(?:[^"]|"{{6}})*+""" *(?=[{ends}])'
    goes_on = r'(?="""(?:[^"\n]|"{6})*+""")'
    cells = re.compile(rf"(?<![^{ends}]) ?(?:({quoted})|{goes_on})")
    return cells.sub(lambda cell: cell[0] if cell[1] else "\0", standard)


def cell_from(parsed: str) -> str | None:
    """Return what a parsed cell of `standard_csv` holds. A cell that had quotes is `Text`."""
    text = parsed.replace("\0", "").strip()
    is_quoted = parsed.startswith('"')
    text = (text[1:-1] if is_quoted else text).replace('"""', '"')
    text = text[1:] if FORMULA_GUARD.match(text) else text
    return Text(text) if is_quoted else text or None


def first_rows(text: str, delimiter: str, options: ReadOptions) -> list[list[Any]]:
    """Return the first rows from the header on, as they would be split at `delimiter`."""
    first = max((options.header_row or 1) - 1, 0)
    head = "\n".join(text.split("\n", first + _SAMPLE)[first : first + _SAMPLE])
    standard, mark = standard_csv(head, delimiter, ReadOptions())
    reader = csv.reader(io.StringIO(standard), delimiter=mark, skipinitialspace=True)
    rows = []
    with suppress(csv.Error):  # A real fault is met again when the file is parsed.
        for cells in islice(reader, _SAMPLE):
            rows.append(list(map(cell_from, cells)))
    return rows


def find_delimiter(text: str, options: ReadOptions) -> str:
    """Return the delimiter that was given or declared, or else the one that fits best."""
    if options.delimiter:
        return options.delimiter
    if declared := _DECLARATION.match(text):
        return declared[1]
    most_lines = (options.header_row or 0) + _SAMPLE
    lines = text.split("\n", most_lines)[:most_lines]
    head = "\n".join(lines)
    fits = {mark: _fit(head, mark, options) for mark in _CANDIDATES}
    headed, most = max(fits.values())
    if not most or (not headed and _is_one_column(lines[-_SAMPLE:])):
        return "\t"
    # Commas and spaces also stand inside numbers and titles, so a rarer mark wins a near tie.
    best = next(mark for mark, fit in fits.items() if fit >= (headed, 0.7 * most))
    is_lined_up_by_tabs = best == "\t" and any("\t\t" in line.strip() for line in lines)
    if is_lined_up_by_tabs and fits[WHITESPACE] > fits[best]:
        return WHITESPACE
    return max(SPACES, key=fits.__getitem__) if best in SPACES else best


def _fit(head: str, delimiter: str, options: ReadOptions) -> tuple[bool, float]:
    """Return whether the lines of the commonest width begin with a header, and their weight."""
    if delimiter not in head and delimiter not in SPACES:
        return False, 0
    rows = [row for row in first_rows(head, delimiter, options) if _is_telling(row, delimiter)]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return False, 0
    width = max(widths, key=lambda width: (widths[width], width))
    table = [cells for cells in rows if len(cells) == width]
    numbers = sum(any(map(is_number, cells)) for cells in table)
    if delimiter in SPACES and not numbers:
        return False, 0
    if len(table) == 1 and len(rows[-1]) == 1 and len(rows[0]) == 1:
        return False, 0
    above = rows[: rows.index(table[0]) + 1][-2:]
    headed = any(len(cells) > 1 and not any(map(is_bare_number, cells)) for cells in above)
    # A line with numbers counts twice, and a header of another width counts for half.
    return headed, len(table) + numbers + (headed and len(above) > 1 and len(above[0]) > 1) / 2


def _is_telling(cells: list[Any], delimiter: str) -> bool:
    """Return whether a row is not empty, no comment, and not split in the middle of quotes."""
    bare = [cell for cell in cells if type(cell) is str]
    if not any(cells) or any(map(_SPLIT_QUOTES.search, bare)):
        return False
    is_named_by_mark = cells[0] == "#" and delimiter not in SPACES
    return is_named_by_mark or not (type(cells[0]) is str and COMMENT.match(cells[0]))


def _is_one_column(lines: list[str]) -> bool:
    """Return whether a name is followed by one number a line, such as '1,5'."""
    texts = [text.strip() for text in lines if text.strip() and not COMMENT.match(text)]
    return bool(texts) and is_word(texts[0]) and not any(map(is_word, texts[1:]))
