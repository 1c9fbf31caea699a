"""Writing a file whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from odsql.errors import InputError, OdsqlError


def output_path(given: str | os.PathLike[str], endings: Sequence[str]) -> Path:
    """Return the path of a file that a user asks for, or refuse it before any work is done."""
    path = Path(given).expanduser()
    if path.suffix.lower() not in endings:
        raise InputError(f"{given} has no ending of a known format. Use {' or '.join(endings)}.")
    if not os.path.isdir(path.resolve().parent):  # noqa: PTH112 (Path raises on a long name)
        raise InputError(f"There is no folder {path.parent} for {path.name}. Make it first.")
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110
        raise InputError(f"{path} is not an ordinary file. Give another name.")
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield the path of a draft, which replaces `path` once it is complete and on the disk.

    The draft has a folder to itself, which is removed with anything else that is put there.
    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    try:
        target = path.resolve()
        with TemporaryDirectory(prefix=".odsql-", dir=target.parent) as folder:
            draft = Path(folder, f"draft{path.suffix.lower()}")
            yield draft
            with draft.open("rb+") as file:
                sync_file(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        sync_folder(target.parent)
    except OSError as error:
        raise OdsqlError(
            f"{path} was not written: {error.strerror or error}. Check that no other program has "
            "it open, and that its folder can be written to and has room."
        ) from None


def write_bytes(path: Path, content: bytes) -> Path:
    """Replace the file at `path` with `content` in one step, and return the path."""
    with replacing(path) as draft:
        draft.write_bytes(content)
    return path


def sync_file(descriptor: int) -> None:
    """Put an open file on the disk. On macOS, `fsync` alone leaves it in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # Not every file system has it.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Make the name of a new file durable, on the systems that offer a way to."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)
