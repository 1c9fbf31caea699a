"""Keeping a rendered report up to date with a study, which is opened only when it has changed."""

import threading
import time
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from odsql.errors import OdsqlError, log
from odsql.reports.contents import ReportContents
from odsql.reports.gather.study import study_contents
from odsql.reports.live.progress import progress_panel
from odsql.reports.page import Rendering, rendering
from odsql.reports.page_data import packed
from odsql.store.finding import find_study, studies_here
from odsql.store.opening import last_change, open_reader
from odsql.store.presence import Activity, activities

_LOOK_EVERY = 0.1
"""Seconds between two looks at the study's files, while a browser waits for a change."""
_LONGEST_WAIT = 10.0
"""Seconds after which a browser is told that nothing changed, so that one that left is let go."""
_LEAST_PERIOD = 1.3
"""The fewest seconds from the start of one reading to that of the next."""
_QUIET = 2.0
"""Seconds for which a study must be left alone before models are fitted to it."""


class _NotYet(OdsqlError):
    """The study or the stage does not exist, but a run may be about to make it."""


class Follower:
    """The latest report of a study, for any number of browsers. It only ever reads.

    Fitting models would hold the study for seconds, and delay the next result. So predictions, and
    the folded stages too, are renewed only once no command is at work.
    """

    def __init__(self, study: Path | None, stage: int | None) -> None:
        """Without `study`, it follows the one that is, or comes to be, in the current folder."""
        self._study, self._stage = study, stage
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._stamp, self._next_reading, self._is_whole = self._last_change(), 0.0, False
        self._contents: ReportContents | None = None
        self._problem: object = None
        self._fault: str | None = None
        self._shown = "0", Rendering("Waiting", "", packed({}))
        try:
            self._read(models=False)
        except _NotYet as absence:
            self._fault = str(absence)
            log.info("%s", absence)

    def latest(self, *, models: bool = False) -> tuple[str, Rendering]:
        """Return a version and its report, read anew if need be. On a fault, the last stays."""
        with self._lock:
            stamp, began = self._last_change(), time.monotonic()
            changed = stamp != self._stamp
            if self._closed.is_set() or not (changed or (models and not self._is_whole)):
                return self._shown
            try:
                self._read(models=not changed)
                self._stamp, self._is_whole, self._fault = stamp, not changed, None
            except Exception as error:  # Whatever it was, the page must say that it is behind.
                self._fault = str(error)
            # A slow reading is followed by a rest, in which a run can save to the file.
            self._next_reading = began + max(_LEAST_PERIOD, 1.5 * (time.monotonic() - began))
            return self._shown

    def after(self, version: str) -> tuple[str, Rendering]:
        """Wait some seconds for a report other than `version`, and return the latest."""
        began = time.monotonic()
        while self._shown[0] == version and not self._closed.wait(_LOOK_EVERY):
            now = time.monotonic()
            if now > began + _LONGEST_WAIT:
                break
            if now >= self._next_reading:
                is_due = now > began + _QUIET and not self._is_whole
                self.latest(models=is_due and not self._at_work())
        return self._shown

    def progress(self) -> str:
        """Return the HTML that says what a run is doing. This does not open the study."""
        search = self._contents.answer.search if self._contents else None
        ending = search.ending if search and self._stamp == self._last_change() else None
        return progress_panel(self._at_work(), search, ending, self._fault)

    def close(self) -> None:
        """Let waiting browsers go, and return once the study is no longer being read."""
        with self._lock:
            self._closed.set()

    def _last_change(self) -> Hashable:
        return last_change(self._study) if self._study else tuple(studies_here())

    def _at_work(self) -> list[Activity]:
        return activities(self._study) if self._study else []

    def _read(self, *, models: bool) -> None:
        if not self._study and studies_here():
            self._study = find_study().resolve()
        if not (self._study and self._study.exists()):
            where = f"at '{self._study}'" if self._study else "in this folder"
            raise _NotYet(f"There is no study {where}. The page waits for a run to make one.")
        with open_reader(self._study, passive=True) as reader:
            stage = reader.problem.stage(self._stage) if self._stage is not None else reader.stage()
            if stage.number > 1 and not reader.latest_run(stage):
                raise _NotYet(f"Stage {stage.number} has not run yet. The page waits for it.")
            # What was read of another problem or study must not be kept.
            problem = reader.facts["study"], reader.facts["problem"]
            earlier = self._contents if problem == self._problem and not models else None
            contents = study_contents(reader, self._stage, models=models, earlier=earlier)
        parts = rendering(replace(contents, study=problem[0]), tracebacks=True)
        self._contents, self._problem = contents, problem
        self._shown = str(time.time_ns()), parts
