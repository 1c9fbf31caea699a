"""Shows progress as a live line on a terminal, and as an occasional plain line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from odsql.run.result import Progress

_LOG_EVERY = 30.0


def _counts(progress: "Progress") -> str:
    parts = [f"{progress.evaluated:,} evaluated", f"{progress.reused:,} reused"]
    parts += [f"{progress.failed:,} failed"] * bool(progress.failed)
    parts += [f"{progress.running} running"] * bool(progress.running)
    return f"Stage {progress.stage} ({progress.method}): {', '.join(parts)}"


@contextmanager
def showing_progress() -> Iterator[Callable[["Progress"], None]]:
    with (_live if sys.stderr.isatty() else _logged)() as update:
        yield update


@contextmanager
def _logged() -> Iterator[Callable[["Progress"], None]]:
    due, said = time.monotonic() + _LOG_EVERY, ""

    def update(progress: "Progress") -> None:
        nonlocal due, said
        if time.monotonic() >= due and _counts(progress) != said:
            due, said = time.monotonic() + _LOG_EVERY, _counts(progress)
            print(f"{said}. {progress.advice}" if progress.advice else said, file=sys.stderr)

    yield update


@contextmanager
def _live() -> Iterator[Callable[["Progress"], None]]:
    from rich import progress as bars
    from rich.console import Console, RenderableType
    from rich.text import Text

    advice = Text()

    class Display(bars.Progress):
        def get_renderables(self) -> Iterator[RenderableType]:
            yield from super().get_renderables()
            if advice:
                yield advice

    display = Display(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}"),
        bars.BarColumn(bar_width=20),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = display.add_task("Opening the study", total=None)

    def update(progress: "Progress") -> None:
        advice.plain = progress.advice
        display.tasks[0].total = progress.total and progress.earlier + progress.total
        done = progress.earlier + progress.checked
        display.update(task, description=_counts(progress), completed=done)

    with display:
        yield update
