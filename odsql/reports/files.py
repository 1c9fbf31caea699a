"""Where a page or a figure goes, and writing it whole or not at all."""

import os
from collections.abc import Sequence
from pathlib import Path

from odsql.errors import InputError, OdsqlError

PAGES = (".html", ".htm")
FIGURES = (".png", ".svg", ".pdf")


def target(output: str | Path, endings: Sequence[str]) -> Path:
    """Return the path to write, or refuse it before any work is done."""
    path = Path(output).expanduser()
    if path.suffix.lower() not in endings:
        raise InputError(f"'{output}' has the wrong ending. Use {' or '.join(endings)}.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} for {path.name}. Make it first.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Give another name.")
    return path


def replace(path: Path, content: bytes) -> Path:
    """A browser that reloads the file meanwhile sees the old content or the new."""
    real = path.resolve()
    draft = real.with_name(f".odsql-{os.getpid()}-{id(content)}")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OdsqlError(
            f"{path} was not written: {error.strerror}. Close any program that has it open, "
            "or choose a folder that you can write to."
        ) from None
    return path
