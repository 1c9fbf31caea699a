"""Keeping a working copy, its journal and its study file in step.

A change is committed to the journal, and saved to the file whenever that is free. So a run never
waits for a reader, and a crash loses nothing that was committed. Several commands may each have a
working copy. Each changes its own only under the study's lock, after it has replayed what the
others have journalled, and only the last one present clears the journal.
"""

import json
import math
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb

from odsql.errors import InputError, OdsqlError, count, log
from odsql.store import file
from odsql.store._journal import Change, Journal, Position, continuation
from odsql.store._results import ABOUT_MODELS, Results
from odsql.store._working_copy import WorkingCopy, position_of
from odsql.store.interrupts import defer_interrupts
from odsql.store.lock import StudyLock
from odsql.store.presence import Activity, Presence

SAVE_EVERY = 0.6
"""Seconds. With the time that a save takes, a reader's results are at most a second old."""
_TELL_OF_HOLDER = {False: 2.0, True: 300.0}
"""Seconds before the user is told of a client that holds the file, by whether it only reads."""


class _ReplacedError(Exception):
    """What stands at the study's path is not the file that was last saved there."""


class Storage:
    def __init__(self, path: Path, copy: WorkingCopy, activity: Activity) -> None:
        self.copy = copy
        self.merge: Callable[[Results], int] = len
        """Set by the writer: takes in results from outside the history, and counts the new."""
        self._settle_at(path, activity)
        self._history: set[Position] = set()
        """The positions since the last save, at any of which another command may leave the file."""
        self._saved: Position | None = None
        self._stamp = file.Stamp()
        """How the file looked after the last save."""
        self._others: list[Activity] | None = None
        self._turn = threading.Lock()
        """Held with the study's lock, so that the saver and the command take turns."""
        self._next_save, self._is_replaced = 0.0, False
        self._held_since: float | None = None
        self._fault: OdsqlError | None = None
        self._closing = threading.Event()
        self._saver = threading.Thread(target=self._keep_saving, daemon=True)

    def enter(self, patience: float) -> bool:
        """Take the study's lock within `patience` seconds, and return whether that was done."""
        self._turn.acquire()
        self._others = None
        return self._lock.acquire(patience)

    def others(self) -> list[Activity]:
        """Return the other commands that have the study open. They wait while this has the lock."""
        if self._others is None:
            self._others = self.presence.others()
        return self._others

    def load(self) -> None:
        """Copy the attached study."""
        self.copy.load()
        self._note_saved(self.copy.position)

    def replay(self, changes: list[Change]) -> list[Change]:
        """Apply the changes that continue the working copy, and return those that do not."""
        following, strays = continuation(changes, self.copy.position)
        for change in following:
            self.copy.replay(change)
            self._history.add(self.copy.position)
        return [c for c in strays if (c.revision, c.seal) not in self._history]

    def pause(self) -> None:
        """Commit, and let other commands and the saver have their turn."""
        self.commit(durable=False)
        self.presence.publish()
        if not self._saver.ident:
            self._saver.start()
        self._lock.release()
        self._turn.release()

    def resume(self) -> list[Change]:
        """Take the lock again, and return the changes that others have made meanwhile."""
        self.enter(math.inf)
        was_unseen = self.presence.ensure_note()
        found = self.journal.read().changes if self.journal.has_news else []
        changes = [change for change in found if change.study == self.copy.facts["study"]]
        self.journal.must_stay |= len(changes) < len(found)
        if strays := self.replay(changes):
            self.merge(Results.of_changes(strays))
        if was_unseen or self._is_replaced:
            # A command that did not see this one may have saved, and cleared the journal.
            self._next_save, self._is_replaced = 0.0, False
            self.commit()
        return changes

    def commit(self, *, durable: bool = True) -> None:
        """Journal what was put, and save if that is due."""
        with defer_interrupts:
            if self.copy.is_changed:
                self._commit(durable)
            self._save_if_due(self.save)
            if self._fault:
                raise self._fault

    def save(self, patience: float) -> None:
        """Fold all that was committed into the file. Raises HeldError when that is not free."""
        with defer_interrupts:
            try:
                self._save_to_own_file(patience)
            except _ReplacedError:
                self._save_to_replaced_file(patience)

    def close(self, patience: float) -> None:
        """Save what was committed, and leave. What was only put is dropped."""
        self._closing.set()
        if self._saver.ident:
            self._saver.join()
        try:
            if self._history and not self.copy.is_changed:
                self.save(patience)
                self._clear_journal(remove=True)
        except file.HeldError as error:
            log.warning(
                "%s The latest results are safe in '%s': odsql shows them, and its next command "
                "folds them in.",
                *(error, self.journal.path.name),
            )
        finally:
            self.presence.leave()
            self._lock.remove()

    def _settle_at(self, path: Path, activity: Activity) -> None:
        self.path, self.journal = path, Journal(file.beside(path, "journal"))
        self._lock, self.presence = StudyLock(path), Presence(path, activity)

    def _commit(self, durable: bool) -> None:
        copy = self.copy
        unjournalled = Position(copy.position.revision + 1, uuid.uuid4().hex[:8])
        if not self._history:
            copy.put_fact("study", uuid.uuid4().hex)
            self._create(unjournalled)
            return copy.advance(unjournalled)
        if copy.in_bulk and not self.others():
            # So many rows reach the file sooner than they would reach the journal.
            with suppress(file.HeldError, _ReplacedError):
                self._save_to_own_file(file.PATIENCE, unjournalled)
                return copy.advance(unjournalled)
        try:
            rows = list(copy.changed_rows())
            if self.journal.is_empty:  # Found alone, it must still say whose results it holds.
                about = (key for key in copy.facts if key.partition(":")[0] in ABOUT_MODELS)
                rows += [("facts", (key, json.dumps(copy.facts[key]))) for key in about]
            copy.advance(self.journal.append(copy.facts["study"], copy.position, rows, durable))
        except OSError as error:
            # The file itself may still have room, in its free blocks.
            with suppress(OdsqlError, _ReplacedError):
                self._save_to_own_file(0, unjournalled)
                copy.advance(unjournalled)
            raise file.cannot_write(self.journal.path, error) from None
        self._history.add(copy.position)
        return None

    def _create(self, at: Position) -> None:
        try:
            with file.drafting(self.copy.engine, self.path):
                # The blank file has this release's macros, and no views.
                self.copy.write_to_file(at, 0, self.copy.facts["views"][:1])
        except duckdb.Error as error:
            raise file.cannot_write(self.path, error) from None
        self._note_saved(at)
        self._next_save = time.monotonic() + SAVE_EVERY

    def _save_to_own_file(self, patience: float, at: Position | None = None) -> None:
        """Write the rows that the file lacks, if it is this study at a point of its history."""
        at = at or self.copy.position
        if self._is_saved(at):
            return
        try:
            inode = self.path.stat().st_ino
            with file.attached(self.copy.engine, self.path, write=True, patience=patience):
                facts = self._own_facts()
                if position_of(facts) not in self._history:
                    raise _ReplacedError
                if position_of(facts) != at:
                    self.copy.write_to_file(at, facts["revision"], facts["views"])
            if self.path.stat().st_ino != inode:
                raise _ReplacedError
        except (InputError, FileNotFoundError):
            raise _ReplacedError from None
        except (duckdb.Error, OSError) as error:
            raise file.cannot_write(self.path, error) from None
        self._note_saved(at)
        self._clear_journal()

    def _save_to_replaced_file(self, patience: float) -> None:
        """Keep every result, whatever has taken the file's place, and say what was found."""
        name = self.path.name
        if self.path.exists():
            try:
                return self._unite_with_copy(patience)
            except InputError:
                rescued = self.path.with_suffix(f".rescued-{uuid.uuid4().hex[:6]}.duckdb")
            log.warning(
                "'%s' was replaced by a file that is not this study, and is left as it is. The "
                "study goes on, with all its results, as '%s'.",
                *(name, rescued.name),
            )
            return self._move_to(rescued)
        if renamed := file.with_inode(self.path.parent, self._stamp.inode):
            log.warning("'%s' was renamed to '%s', so the results go there.", name, renamed.name)
            return self._move_to(renamed)
        log.warning("'%s' was moved or deleted, so it is made again with all its results.", name)
        self._create(self.copy.position)
        return self._clear_journal()

    def _unite_with_copy(self, patience: float) -> None:
        engine = self.copy.engine
        try:
            with file.attached(engine, self.path, write=True, patience=patience):
                facts = self._own_facts()
                gained = self.merge(Results.of_attached(engine))
                # The revision rises past the copy's, so that no old journal seems to continue it.
                revision = max(facts["revision"], self.copy.position.revision) + 1
                at = Position(revision, uuid.uuid4().hex[:8])
                self.copy.write_to_file(at, None, facts["views"])
        except duckdb.Error as error:
            raise file.cannot_write(self.path, error) from None
        self.copy.advance(at)
        self._note_saved(at)
        self._clear_journal()
        log.warning(
            "'%s' was replaced by another copy of the study, or changed behind its lock. Nothing "
            "is lost: it holds all the results again%s.",
            *(self.path.name, f", and {count(gained, 'other')} from that copy" if gained else ""),
        )

    def _move_to(self, path: Path) -> None:
        """Go on at another path. The journal at the old one stays until its changes are saved."""
        journal, presence, lock, is_shared = self.journal, self.presence, self._lock, self.others()
        self._settle_at(path, presence.activity)
        self._lock.acquire(math.inf)
        self.presence.ensure_note()
        self._others = self._saved = None
        presence.leave()
        lock.remove()
        if not path.exists():
            self._create(self.copy.position)
        with suppress(file.HeldError):
            self.save(60)
            if not is_shared:
                journal.clear(remove=True)

    def _own_facts(self) -> dict[str, Any]:
        """Return where the attached file stands. Raises InputError if it is not this study."""
        file.stored_format(self.copy.engine, self.path)
        facts = file.read_facts(self.copy.engine, keys=("study", "revision", "seal", "views"))
        if facts.get("study") != self.copy.facts["study"]:
            raise InputError(f"'{self.path}' is another study.")
        return facts

    def _note_saved(self, at: Position) -> None:
        self._saved, self._history, self._stamp = at, {at}, file.Stamp.of(self.path)

    def _is_saved(self, at: Position) -> bool:
        return at == self._saved and file.Stamp.of(self.path) == self._stamp

    def _clear_journal(self, *, remove: bool = False) -> None:
        if not self.others():
            self.journal.clear(remove=remove)

    def _keep_saving(self) -> None:
        """Save while the command waits. Anything out of the ordinary is left to the command."""
        while not self._closing.wait(0.05):
            if self._is_due() and self._turn.acquire(blocking=False):
                try:
                    if self._lock.acquire(0) and not self.journal.has_news:
                        self._others = None
                        self._save_if_due(self._save_to_own_file)
                except (_ReplacedError, OdsqlError):
                    self._next_save = time.monotonic() + SAVE_EVERY
                    self._is_replaced = True
                finally:
                    self._lock.release()
                    self._turn.release()

    def _is_due(self) -> bool:
        may_save = self._history and not self._fault and time.monotonic() >= self._next_save
        return bool(may_save) and not self._is_saved(self.copy.position)

    def _save_if_due(self, save: Callable[[float], None]) -> None:
        if not self._is_due():
            return
        now = time.monotonic()
        try:
            save(0)
            # Slow saves, on a busy machine or of a wide study, take at most a fifth of the time.
            pause = min(max(SAVE_EVERY, 4 * (time.monotonic() - now)), 10)
            self._next_save, self._held_since = time.monotonic() + pause, None
        except file.HeldError as error:
            self._held_since = self._held_since or now
            self._next_save = now + (0.05 if now - self._held_since < 2 else SAVE_EVERY / 3)
            if now - self._held_since > _TELL_OF_HOLDER[error.only_reads]:
                log.warning("%s Until it lets go, results are kept in the journal.", error)
                self._held_since = math.inf
        except OdsqlError as error:
            self._fault = error
