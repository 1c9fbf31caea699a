"""Text files as editors and programs write them: any line ends, with or without a BOM."""

import codecs
import os
from pathlib import Path
from typing import TextIO

from odsql.execution.failures import storable


def open_text(path: Path, errors: str = "replace") -> TextIO:
    """Open UTF-8, or UTF-16 with a BOM. Every line end reads as a newline."""
    with path.open("rb") as file:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    if wide:
        return path.open(encoding="utf-16", errors="replace")
    return path.open(encoding="utf-8-sig", errors=errors)


def end_of(path: Path, size: int = 65_536) -> str:
    """Return the last `size` bytes of a file of any length, or nothing if it cannot be read."""
    try:
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - size))
            return storable(file.read(size).decode("utf-8", "replace"))
    except OSError:
        return ""


def last_lines(text: str, lines: int = 20, size: int = 4000) -> str:
    """Return as much of the end of `text` as belongs in an error."""
    kept = [line.rstrip() for line in text[-size:].splitlines() if line.strip()]
    return "\n".join(kept[-lines:])
