"""Keeping the user's folders and source out of a page. All of its text passes through here."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import PurePath
from typing import Any

from odsql.tables.units import unit_in

_LETTER = r"""(?:[^\s\\/"`<>|:;.]|[.:](?=\d))"""
_NAME = rf"""(?:{_LETTER}|\.(?!\d))+(?<!')"""
_FOLDER = rf"(?:{_LETTER}+\.?[ ]){{0,7}}{_NAME}"
"""A folder's name may have spaces, but a word with a file's ending is the end of its path."""
_ROOT = rf"""(?:
    file://[\w.]*/(?:[a-z]:/)? | (?:\\+\?\\+)?[a-z]:[\\/]+ | \\{{2,4}}(?=[\w.-]+\\) | ~\w*/
    | /{{1,2}}(?={_FOLDER}/)
)"""
_SIGNS = r"%$\u00a2-\u00a5\u00b0\u20a0-\u20bf"
"""Per cent, degrees and currencies, with which a unit may begin."""
_TOP = (
    "home|users|root|tmp|var|usr|opt|srv|mnt|media|volumes|private|cygdrive"
    "|scratch|work|data|projects?|nfs|afs|gpfs|lustre"
)
_JOINED = rf"""(?:
    (?<![./\\]) (?=/(?:{_TOP})/[^\s/]{{2}}) | (?<=[^\W\d]\.) (?=/(?:{_TOP})/)
    | (?<=[)\]}}+]) (?=[^/] | (?:/[\w.-]+){{3,}}\.[a-z]\w{{0,4}}\b)
    | (?-i: (?<=[a-z\d]) (?=[A-Z]:[\\/]) )
    | (?<![^\s'"]..)(?<=-\w) | (?<=\.{{3}})
)"""
"""Where a path may follow a word, '+' or a bracket, since no unit or formula would go on so."""
_COLOUR = re.compile(r"(?:\x1b|\\x1b|\\033|\\u001b)\[[\d;]*[mK]")
_known: ContextVar[tuple[str, ...]] = ContextVar("known", default=())
_NO_MESSAGE = re.compile(r"[^\w*/\[]|.*(most recent call|line \d+: `)")
"""The lines that a program prints around its message: frames, and the source that they quote."""


@contextmanager
def hiding(folders: Iterable[PurePath]) -> Iterator[None]:
    """Cut these folders and their parents in the block, whatever they are called or follow."""
    whole = {each.as_posix() for f in folders for each in (f, *f.parents) if len(each.parts) > 2}
    token = _known.set(tuple(sorted(whole, key=lambda each: (-len(each), each))))
    try:
        yield
    finally:
        _known.reset(token)


@lru_cache(maxsize=4)
def _private(folders: tuple[str, ...]) -> re.Pattern[str]:
    known = "|".join(r"[\\/]+".join(map(re.escape, each.split("/"))) for each in folders) or "(?!)"
    return re.compile(
        rf"""
        (?P<kept> ;base64,[\w+/=\s&\#;]* | \b(?:https?|ftp)://[^\s'"<>]* )
        | (?: Traceback\ \(most\ recent | ^\ +File\ ".*",\ line\ \d ) .*\n? (?:[ \t].*\n?)*
        | (?<=(?P<mark>['"])) (?P<quoted> {_ROOT} [^'"\n<>]* ) (?=(?P=mark))
        | (?<=[\u2018\u201c\u00ab]) (?P<curly> {_ROOT} [^\n<>]*? ) (?=[\u2019\u201d\u00bb](?!\w))
        | (?P<known> (?:file:/{{2,3}})? (?:{known}) ) (?![\\/\w] | {_FOLDER}[\\/])
        | (?P<bare>
            (?: (?:file:/{{2,3}})? (?:{known}) [\\/]+
              | (?: (?<![\w)\]}}+./\\{_SIGNS}]) | {_JOINED} ) {_ROOT}
            )
            (?:{_FOLDER}[\\/]+ | [^\\/"<>|:\n]+\\+)* (?:{_NAME})?
        )
        """,
        re.VERBOSE | re.MULTILINE | re.IGNORECASE,
    )


def public(value: Any) -> Any:
    """Return text, or all the text in lists and dicts, without tracebacks and absolute paths."""
    kind = type(value)
    if kind is str:
        is_plain = not ("/" in value or "\\" in value or "Traceback" in value or 'File "' in value)
        if is_plain and "\x1b" not in value:
            return value
        return _private(_known.get()).sub(_replacement, _COLOUR.sub("", value))
    if kind is list or kind is tuple:
        return list(map(public, value))
    return {public(k): public(v) for k, v in value.items()} if kind is dict else value


def public_formula(formula: str) -> str:
    """In a formula only quoted text can be a path. Any other slash divides."""
    return re.sub(r"""(['"]).*?\1""", lambda text: public(text[0]), formula)


def failure_message(error: str) -> str:
    """Return the first line of a stored error, and the last message that the program printed."""
    first, *rest = _COLOUR.sub("", error).strip().splitlines() or [""]
    said = [line for line in rest if line and not _NO_MESSAGE.match(line)]
    # A Python traceback repeats the error's own text, whose further lines may quote source.
    last = [] if any(first in line for line in said) else said[-1:]
    return " ".join(public([first, *last] if "most recent call" not in first else last))


def _replacement(found: re.Match[str]) -> str:
    path = found["quoted"] or found["curly"] or found["bare"]
    if found["known"] or (path or "").replace("\\", "/") in _known.get():
        return "a folder"
    if not path:
        return found["kept"] or ""
    bare = path.rstrip(".,)]")
    is_joined = found.string[found.start() - 1 : found.start()].isalnum()
    divisors = bare.split("/")[2 if is_joined else 1 :]
    if bare.startswith("/") and "." not in bare and all(map(unit_in, divisors)):
        return path  # as in 'EUR /kW/year' and 'kWh/home/day'
    name = re.split(r"[\\/]", bare)[-1]
    # Looking at a network share could take minutes.
    is_local = not re.match(r"[\\/]{2}", path)
    is_folder = not name or (is_local and os.path.isdir(bare))  # noqa: PTH112
    return " " * is_joined + ("a folder" if is_folder else name) + path[len(bare) :]
