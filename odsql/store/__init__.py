"""The study file: locking, journal, migrations and views."""

from odsql.store.reading import Reading

__all__ = ["Reading"]
