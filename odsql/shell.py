"""Quoting commands for the shells of POSIX and of Windows."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

from odsql.errors import InputError

_WINDOWS = sys.platform == "win32"
_PLAIN = re.compile(r"[\w./\\:+-]+")


def command_line(words: Iterable[str], *, windows: bool = _WINDOWS) -> str:
    """Return a command as a user would type it: for sh, or for both cmd.exe and PowerShell."""
    return " ".join(shell_word(word, windows=windows) for word in words)


def shell_word(word: str, *, windows: bool = _WINDOWS) -> str:
    """Quote one argument if it needs it.

    No form suits both of Windows' shells for a word with `$`, a backtick or two `%`. Such a word is
    quoted for PowerShell.
    """
    if not windows:
        return shlex.quote(word)
    if re.search("[$`\u201c-\u201e]|%.*%", word):
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
    # PowerShell splits a word like -a.b, which it takes for one of its own parameters.
    is_plain = _PLAIN.fullmatch(word.replace("=", "")) and not re.match(r"-[^\W\d].*[.:]", word)
    return word if is_plain else _in_double_quotes(word)


def batch_line(path: str, arguments: Iterable[str]) -> str:
    """Return the command line that runs a batch file, with each argument arriving whole."""
    shell = os.environ.get("COMSPEC", "cmd.exe")
    words = " ".join(map(batch_word, (path, *arguments)))
    return f'"{shell}" /d /v:off /s /c "{words}"'


def batch_word(word: str) -> str:
    """Quote an argument of a batch file. Raises `InputError` if cmd.exe would change it anyway."""
    if found := re.search('["%\r\n]', word):
        raise InputError(
            f"A batch file cannot be given {word!r}, because cmd.exe acts on {found[0]!r}. "
            "Pass the value in input.json or a template, or run the program itself."
        )
    return word if _PLAIN.fullmatch(word) else _in_double_quotes(word)


def _in_double_quotes(word: str) -> str:
    """A program reads backslashes before a quotation mark as escapes, so those are doubled."""
    return '"' + re.sub(r'(\\+)("|\Z)', r"\1\1\2", word).replace('"', '""') + '"'
