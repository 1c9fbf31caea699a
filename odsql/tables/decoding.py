"""From the bytes of a user's file to text."""

import codecs
import re
from os import PathLike
from pathlib import Path

from odsql.errors import InputError, log

_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp932", "cp949", "gb18030", "big5"),
)
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{4,}|[\xc0-\xff]{2,}")
"""chardet knows words, and takes a unit such as 'm³' or a lone 'Ø' for a foreign syllable."""
_WESTERN_ODDS = 1.7
"""A table has few words, so chardet finds several code pages about as likely. This is a heuristic
weight for the commonest one."""


def read_bytes(path: Path, size: int = -1) -> bytes:
    """Read a file, or its first `size` bytes, or raise an InputError that says why not."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.") from None
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None


def read_text(path: str | PathLike[str]) -> str:
    """Read a text file in any common encoding. Each line end becomes '\\n'."""
    text = decode(read_bytes(Path(path)), str(path), advice="save the file as UTF-8")
    return unify_line_ends(text)


def unify_line_ends(text: str) -> str:
    if "\r" not in text:
        return text
    # '\r\r\n' is what a program on Windows gets for writing '\r\n' in text mode.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decode(
    data: bytes,
    label: str,
    encoding: str | None = None,
    *,
    advice: str = "name its encoding with --encoding",
) -> str:
    """Decode `data` and drop its byte-order mark. A code page that was guessed gets a notice."""
    if data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = None
    name = encoding or _encoding_of(data)
    try:
        text = data.decode(name)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{label}, line {line}: this is not {name} text, or the file mixes encodings. "
            f"Mend the line, or {advice}."
        ) from None
    if "\0" in text:
        raise InputError(
            f"{label} has NUL characters, so it is damaged or is not text. "
            f"If it is text, remove them, or {advice}."
        )
    is_guess = not encoding and not name.lower().startswith("utf")
    if is_guess and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
        log.warning("%s was read as %s. If %r looks wrong, %s.", label, name, word[0], advice)
    # Ctrl-Z ends the files of some old programs.
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _encoding_of(data: bytes) -> str:
    if b"\0" not in data:
        # Only these lines tell encodings apart, and one in UTF-8 is hardly ever so by chance.
        lines = [] if data.isascii() else [each for each in data.splitlines() if not each.isascii()]
        if not lines or any(each.decode(errors="ignore").encode() == each for each in lines):
            return "utf-8"
        words = _WORD.findall(b"\n".join(dict.fromkeys(lines))[:200_000])
        data = b" ".join(word for word in words if not word.isascii())

    import chardet

    guesses = chardet.detect_all(
        data, ignore_threshold=True, include_encodings=_ENCODINGS, empty_input_encoding="cp1252"
    )
    odds = {each["encoding"]: each["confidence"] for each in guesses}
    odds["Windows-1252"] = _WESTERN_ODDS * odds.get("Windows-1252", 0)
    return max(odds, key=odds.__getitem__) or "utf-8"
