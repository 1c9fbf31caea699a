"""Raises KeyboardInterrupt for Ctrl-C and SIGTERM, but never in the middle of a write."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Deferral(threading.local):
    """Holds an interrupt back until the outermost `with defer_interrupts:` ends."""

    depth = 0
    waiting = False

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *error: object) -> None:
        self.depth -= 1
        if self.waiting and not self.depth:
            self.waiting = False
            raise KeyboardInterrupt


defer_interrupts = _Deferral()


def _interrupt(*_: object) -> None:
    if not defer_interrupts.depth:
        raise KeyboardInterrupt
    defer_interrupts.waiting = True


@contextmanager
def catching_interrupts() -> Iterator[None]:
    """Take over the signals that ask a process to end, unless the program handles them."""
    taken = {}
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                taken[number] = signal.signal(number, _interrupt)
    try:
        yield
    finally:
        for number, handler in taken.items():
            signal.signal(number, handler)
