"""From the text of a CSV file, or of one like it, to rows of cells."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache

from odsql.errors import InputError
from odsql.tables.cells import (
    FORMULA_GUARD,
    Row,
    Text,
    is_bare_number,
    is_missing,
    is_number,
    is_word,
    needs_quotes,
)
from odsql.tables.decoding import unify_line_ends
from odsql.tables.options import ALIGNED, MAX_LINE_LENGTH, SPACES, WHITESPACE
from odsql.tables.source import Source

Line = tuple[int, str]
"""A line's number, from 1, and its text without the line end."""

COMMENT = re.compile(r"\s*(?:[#%!]+(?=\s|$)|//|```)")
"""'#4' is the name of a reinforcing bar, and '#N/A' a value: a comment's mark stands alone."""

_CANDIDATES = ("\t", ";", "|", ",", *SPACES)
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_SAMPLE = 300
_CARRIAGE_RETURN = "\0"
"""NUL, which decoded text lacks, replaces a carriage return in quotes while lines are split."""


def numbered_lines(text: str) -> list[Line]:
    """Return the lines of `text`, whatever ends them."""
    if "\r" in text and "\r" not in text.partition("\n")[0]:
        # Where lines end in '\n', a '\r' between quotes is part of the cell.
        quoted = r'(?<![^,;\t\n])"(?:[^"]|"")*+"(?![^,;\t\r\n])'
        text = re.sub(quoted, lambda cell: cell[0].replace("\r", _CARRIAGE_RETURN), text)
    return list(enumerate(unify_line_ends(text).split("\n"), 1))


def find_delimiter(lines: list[Line], source: Source) -> str:
    """Return the delimiter that was given or declared, or else the one that fits best."""
    if source.options.delimiter:
        return source.options.delimiter
    if declared := _DECLARATION.fullmatch(lines[0][1]):
        return declared[1]
    first = max((source.options.header_row or 1) - 1, 0)
    sample = lines[first : first + _SAMPLE]
    fits = {mark: _fit(sample, mark, source) for mark in _CANDIDATES}
    headed, most = max(fits.values())
    if not most or (not headed and _is_one_column(sample)):
        return "\t"
    # Commas and spaces also stand inside numbers and titles, so a rarer mark wins a near tie.
    best = next(mark for mark, fit in fits.items() if fit >= (headed, 0.7 * most))
    if best == "\t" and _is_lined_up_by_tabs(sample) and fits[WHITESPACE] > fits[best]:
        return WHITESPACE
    return max(SPACES, key=fits.__getitem__) if best in SPACES else best


def _is_lined_up_by_tabs(sample: list[Line]) -> bool:
    return any("\t\t" in text.strip() for _, text in sample)


def _fit(sample: list[Line], delimiter: str, source: Source) -> tuple[bool, float]:
    """Return whether the lines of the commonest width begin with a header, and their number."""
    rows = []
    try:
        for row in _rows(sample, delimiter, source):
            is_named_by_mark = row.cells[:1] == ["#"] and delimiter not in SPACES
            if any(row.cells) and (is_named_by_mark or not is_comment(row)):
                rows.append(row.cells)
    except InputError:
        pass  # The sample may end inside quotes. A real fault is met again when the file is split.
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
    # A header of another width counts for half a line.
    return headed, len(table) + (headed and len(above) > 1 and len(above[0]) > 1) / 2


def _is_one_column(sample: list[Line]) -> bool:
    """Return whether a name is followed by one number a line, such as '1,5'."""
    texts = [text.strip() for _, text in sample if text.strip() and not COMMENT.match(text)]
    return bool(texts) and is_word(texts[0]) and not any(map(is_word, texts[1:]))


def is_comment(row: Row) -> bool:
    first = row.cells[0] if row.cells else None
    return type(first) is str and COMMENT.match(first) is not None


def split_rows(lines: Iterable[Line], delimiter: str, source: Source) -> list[Row]:
    """Split lines into cells. Quoted cells are `Text`, unless the file quotes every cell."""
    rows = list(_rows(lines, delimiter, source))
    if _quotes_everything(rows):
        return [Row(row.line, [str(cell) if cell else None for cell in row.cells]) for row in rows]
    return rows


def _quotes_everything(rows: list[Row]) -> bool:
    filled = [row for row in rows if any(row.cells)]
    width = max((len(row.cells) for row in filled), default=0)
    table = [row for row in filled if len(row.cells) == width and not is_comment(row)]
    if not all(isinstance(cell, Text) or is_missing(cell) for row in table for cell in row.cells):
        return False
    quoted = (cell for row in table for cell in row.cells if isinstance(cell, Text))
    return not all(needs_quotes(cell, alone=width == 1) for cell in quoted)


def _rows(lines: Iterable[Line], delimiter: str, source: Source) -> Iterator[Row]:
    remaining = iter(lines)
    for line, text in remaining:
        if len(text) > MAX_LINE_LENGTH:
            raise source.error(
                line,
                f"it has {len(text):,} characters, and the limit is {MAX_LINE_LENGTH:,}. "
                "Put each row on a line of its own, or use Parquet.",
            )
        if line == 1 and _DECLARATION.fullmatch(text):
            continue
        text = text.lstrip("\ufeff")  # Files that were joined keep their byte-order marks.
        if delimiter == ALIGNED:
            tabbed = re.sub(r"\s{2,}|\t", "\t", text.strip())
            yield Row(line, _split_quoted((line, tabbed), remaining, "\t", source))
        elif '"' in text or "'" in text:
            yield Row(line, _split_quoted((line, text), remaining, delimiter, source))
        else:
            yield Row(line, _split_plain(text, delimiter))


def _split_plain(text: str, delimiter: str) -> list[str | None]:
    if delimiter == WHITESPACE:
        return list(re.findall(r"[^ \t]+", text))
    return [cell.strip() or None for cell in text.split(delimiter)]


def _split_quoted(
    start: Line, remaining: Iterator[Line], delimiter: str, source: Source
) -> list[str | None]:
    """Return the cells of a row that may go on over further lines, inside quotes."""
    line, text = start
    if delimiter == WHITESPACE:
        text = text.strip(" \t")
    cells: list[str | None] = []
    position = 0
    while True:
        found = _cell_pattern(delimiter).match(text, position)
        assert found  # Its last alternative matches anything.
        quoted, unclosed, bare, end = found.groups()
        if unclosed is not None:
            if COMMENT.match(text):
                return _split_plain(text, delimiter)
            text += _up_to_closing_quote(line, len(text), remaining, source)
            continue
        if quoted is not None:
            value = quoted.replace('""', '"').replace(_CARRIAGE_RETURN, "\r")
            cells.append(Text(_unguarded(value)))
        elif "\n" in bare or ("\n" in text and bare.lstrip().startswith('"')):
            raise _unclosed(line, source)
        else:
            cells.append(_unguarded(bare.strip()) or None)
        if not end:
            return cells
        position = found.end()


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    mark = r" \t" if delimiter == WHITESPACE else re.escape(delimiter)
    pad = "" if delimiter == WHITESPACE else " *"
    end = f"[{mark}]" + "+" * (delimiter == WHITESPACE)
    inside = r'((?:[^"]++|"")*+)'
    return re.compile(rf'(?:{pad}"{inside}"{pad}|{pad}"{inside}\Z|([^{mark}]*))({end}|\Z)')


def _up_to_closing_quote(line: int, length: int, remaining: Iterator[Line], source: Source) -> str:
    parts = [""]
    for _, text in remaining:
        parts.append(text)
        length += len(text) + 1
        if length > MAX_LINE_LENGTH:
            break
        if '"' in text.replace('""', ""):
            return "\n".join(parts)
    raise _unclosed(line, source)


def _unclosed(line: int, source: Source) -> InputError:
    return source.error(
        line, 'a quote opens here and is not closed. Close it, and write "" for one inside text.'
    )


def _unguarded(text: str) -> str:
    return text[1:] if FORMULA_GUARD.match(text) else text
