"""Taking in the journals that earlier commands left behind, and saying what they held."""

import zlib
from contextlib import suppress
from pathlib import Path

from odsql import sql
from odsql.errors import InputError, OdsqlError, count, log
from odsql.files import write_bytes
from odsql.store import file
from odsql.store._journal import Journal
from odsql.store._results import Results
from odsql.store._storage import Storage
from odsql.store.presence import activities

_UNUSED = "unused"
"""Marks a journal that was found beside another study than its own."""


def set_aside_foreign(journal: Journal, study: str | None) -> None:
    """Move a journal out of the way if it is not that of `study`, the id of the file beside it."""
    if journal.study() in (None, study):
        return
    results = len(Results.of_changes(journal.read().changes))
    kept = journal.set_aside(_UNUSED)
    log.warning(
        "The journal of a study that was renamed, replaced or deleted holds %s, and is now '%s'. "
        "That study takes them in when it is opened in this folder. To add them to this one: "
        '`odsql recover "%s"`.',
        *(count(results, "result"), kept.name, kept.name),
    )


class Recovery:
    """Replays a study's journals as far as they continue it, and keeps the rest to be merged."""

    def __init__(self, storage: Storage) -> None:
        self._storage, study = storage, storage.copy.facts["study"]
        set_aside_foreign(storage.journal, study)
        changes, self._damaged = storage.journal.read()
        if any(change.study != study for change in changes):
            kept = _keep_copy(storage.journal, _UNUSED)
            log.warning("The journal also has lines of another study, and is kept as '%s'.", kept)
        self._strays = storage.replay([change for change in changes if change.study == study])
        storage.journal.must_stay = bool(self._strays or self._damaged)
        self._orphans = {orphan: orphan.read() for orphan in orphans(storage.path, study)}
        # Another command at work would not see changes that are replayed from an orphan.
        self._orphans = {} if storage.others() else self._orphans
        self._adopted = [storage.replay(changes) for changes, _ in self._orphans.values()]

    def __bool__(self) -> bool:
        return bool(self._strays or self._damaged or self._orphans)

    def finish(self) -> None:
        """Merge what did not continue the study, and tell the user. It needs a writer."""
        storage = self._storage
        gained = storage.merge(Results.of_changes(self._strays)) if self._strays else 0
        if self._damaged:
            log.warning(
                "The journal was damaged: %s. The rest is recovered, with %s from after that.",
                *(_loss(storage.journal, self._damaged), count(gained, "result")),
            )
        elif gained:
            log.warning(
                "The journal continued another copy of this study, and gave this one %s. If that "
                "copy still exists, `odsql recover COPY` adds its other results.",
                count(gained, "result"),
            )
        for strays in filter(None, self._adopted):
            storage.merge(Results.of_changes(strays))
        storage.commit()
        storage.journal.must_stay = False
        for orphan, (changes, damaged) in self._orphans.items():
            storage.save(file.PATIENCE)  # Until then, its changes are in no other place.
            log.warning(
                "Recovered %s from '%s', this study's journal under an earlier name.%s",
                *(count(len(Results.of_changes(changes)), "result"), orphan.path.name),
                f" It was damaged: {_loss(orphan, damaged)}." if damaged else "",
            )
            orphan.clear(remove=True)


def _loss(journal: Journal, lines: int) -> str:
    """Keep a copy of a damaged journal, for mending by hand, and return words on the loss."""
    kept = _keep_copy(journal, "damaged")
    return f"{count(lines, 'line')} could not be read, and any result there is lost ('{kept}')"


def _keep_copy(journal: Journal, label: str) -> str:
    text = journal.path.read_bytes()
    return write_bytes(file.beside(journal.path, f"{label}-{zlib.crc32(text):08x}"), text).name


def orphans(path: Path, study: str) -> list[Journal]:
    """Return the journals of the study with this id that lie beside it under other names."""
    found = []
    with suppress(OSError):
        for other in sorted(path.parent.glob("*.journal*")):
            name, _, ending = other.name.rpartition(".journal")
            owner, is_unused = other.with_name(name or "_"), ending.startswith(f".{_UNUSED}-")
            is_other = not ending and owner != path
            if (is_unused or is_other) and Journal(other).study() == study:  # noqa: SIM102
                if is_unused or not (activities(owner) or _has_id(owner, study)):
                    found.append(Journal(other))
    return found


def results_in(source: Path) -> tuple[Results, int]:
    """Return the results in a journal or another study, and the number of unreadable lines."""
    if not source.is_file():
        raise InputError(f"There is no journal or study '{source}'.")
    if Journal(source).study():
        changes, damaged = Journal(source).read()
        return Results.of_changes(changes), damaged
    with sql.borrow() as engine, file.attached(engine, source, write=False):
        file.stored_format(engine, source)
        results = Results.of_attached(engine)
    changes, damaged = Journal(file.beside(source, "journal")).read()
    later = Results.of_changes(change for change in changes if change.study == results.study)
    results.evaluations |= later.evaluations
    results.designs |= later.designs
    results.facts |= later.facts
    results.curves += later.curves
    return results, damaged


def _has_id(path: Path, study: str) -> bool:
    try:
        return bool(file.stored_facts(path)["study"] == study)
    except OdsqlError as error:
        return not isinstance(error, InputError)
