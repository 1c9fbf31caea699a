"""The study file: locking, journal, migrations and views."""

from odsql.store.reader import StudyReader

__all__ = ["StudyReader"]
