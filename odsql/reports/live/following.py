"""Keeping a rendered report up to date with a study, which is opened only when it has changed."""

import threading
import time
from pathlib import Path
from typing import NamedTuple

from odsql.errors import OdsqlError
from odsql.reports.contents import Contents
from odsql.reports.gather.study import study_contents
from odsql.reports.live.progress import progress_panel
from odsql.reports.page import page_body
from odsql.reports.page_data import packed_data
from odsql.store.opening import last_change, open_reader
from odsql.store.presence import activities

_LOOK_EVERY = 0.1
"""Seconds between two looks at the study's files, while a browser waits for a change."""
_LONGEST_WAIT = 10.0
"""Seconds after which a browser is told that nothing changed, so that one that left is let go."""
_LEAST_PERIOD = 1.3
"""The fewest seconds from the start of one reading to that of the next."""
_QUIET = 2.0
"""Seconds for which a study must be left alone before models are fitted to it."""


class Rendering(NamedTuple):
    version: str
    title: str
    body: str
    data: str


class Follower:
    """The latest report of a study, for any number of browsers. It only ever reads.

    Fitting models would hold the study for seconds, and delay the next result. So predictions, and
    the folded stages too, are renewed only once no command is at work.
    """

    def __init__(self, study: Path, stage: int | None) -> None:
        self._study, self._stage = study, stage
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._stamp, self._next_reading = last_change(study), 0.0
        self._fault: str | None = None
        self._is_whole = False
        self._read(models=False)

    def latest(self, *, models: bool = False) -> Rendering:
        """Return the report, read anew if the study has changed. If that fails, the last stays."""
        with self._lock:
            stamp, began = last_change(self._study), time.monotonic()
            changed = stamp != self._stamp
            if self._closed.is_set() or not (changed or (models and not self._is_whole)):
                return self._rendering
            try:
                self._read(models=not changed, earlier=self._contents if changed else None)
                self._stamp, self._is_whole, self._fault = stamp, not changed, None
            except OdsqlError as error:
                self._fault = str(error)
            # A slow reading is followed by a rest, in which a run can save to the file.
            self._next_reading = began + max(_LEAST_PERIOD, 1.5 * (time.monotonic() - began))
            return self._rendering

    def after(self, version: str) -> Rendering:
        """Wait some seconds for a report other than `version`, and return the latest."""
        began = time.monotonic()
        while self._rendering.version == version and not self._closed.wait(_LOOK_EVERY):
            now = time.monotonic()
            if now > began + _LONGEST_WAIT:
                break
            if now >= self._next_reading:
                is_due = now > began + _QUIET and not self._is_whole
                self.latest(models=is_due and not activities(self._study))
        return self._rendering

    def progress(self) -> str:
        """Return the HTML that says what a run is doing. This does not open the study."""
        assert self._contents.answer.search
        return progress_panel(self._study, self._contents.answer.search, self._fault)

    def close(self) -> None:
        """Let waiting browsers go, and return once the study is no longer being read."""
        with self._lock:
            self._closed.set()

    def _read(self, *, models: bool, earlier: Contents | None = None) -> None:
        with open_reader(self._study, passive=True) as reader:
            contents = study_contents(reader, self._stage, models=models, earlier=earlier)
        body, data = page_body(contents), packed_data(contents)
        self._contents: Contents = contents
        self._rendering = Rendering(str(time.time_ns()), contents.title, body, data)
