"""The names in a problem: how they are written, matched and kept apart."""

import re
from collections.abc import Iterable
from functools import cached_property

from odsql.errors import InputError, suggest

VIEW_COLUMNS = frozenset(
    {"variant_id", "admissible", "rejected_by"}
    | {"evaluation_id", "status", "feasible", "violated", "error", "seconds", "folder"}
    | {"model_version", "origin", "finished_at", "retracted"}
    | {"run_id", "stage", "method", "neighbourhood", "checked", "evaluated", "reused"}
    | {"failed", "nondominated", "stop_reason", "step", "centre_id"}
    | {"score", "preferred", "front_size", "stale"}
)
NUMBER = "variant_id"
"""The name under which a design's number is given beside values."""


def design_number(given: object) -> int | None:
    """Return the number in 128, '128' or '#128', or None for anything else."""
    found = re.fullmatch(r"#?([0-9]{1,18})(\.0*)?", str(given).strip())
    return int(found[1]) if found else None


def names_design(given: object) -> bool:
    """Say whether something names a whole design: by its number, or as preferred or baseline."""
    is_word = isinstance(given, str) and given.strip().lower() in ("preferred", "baseline")
    return is_word or design_number(given) is not None


def split_name(name: str) -> tuple[str, str]:
    """Split 'tube.area' into its variable and its column. A plain name has the column ''."""
    variable, _, column = name.partition(".")
    return variable, column


def member_name(array: str, index: int | str) -> str:
    """Return the name of an array's member, such as 'post[3]' or 'pipe[P-101]'."""
    return f"{array}[{index}]"


def split_member(name: str) -> tuple[str, str | None]:
    """Split 'post[3]' or 'pipe[P-101]' into its array and what names the member, or else None.

    Look the whole name up first, since a variable may itself be named 'a[1]'.
    """
    found = re.fullmatch(r"\s*(.+?)\s*\[\s*(['\"]?)(.+?)\2\s*\]\s*", name, re.DOTALL)
    return (found[1], found[3]) if found else (name, None)


class MemberKeys(tuple[str, ...]):
    """The keys of a table's members. An array that belongs to no table has none."""

    def index_of(self, given: str) -> int | None:
        """Return the number, from 1, of the member with this key, or else the number given.

        Where some keys are numbers, a number is only ever a key.
        """
        if index := self._indices.get(given.strip().casefold()):
            return index
        is_number = re.fullmatch(r"-?[0-9]{1,9}", given.strip())
        return int(given) if is_number and not self._has_numbers else None

    def name(self, array: str, index: int) -> str:
        """Return the name of a member, from 1: 'pipe[P-101]' if it has a key, or else 'post[3]'."""
        return member_name(array, self[index - 1] if 1 <= index <= len(self) else index)

    def lacks(self, array: str, given: str, length: int | None) -> str:
        """Return the sentences that refuse a member."""
        advice = f"Its members count from 1{f' to {length}' if length else ''}."
        return f"'{array}' has no member {given}. {suggest(given, self) if self else advice}"

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {key.casefold(): index for index, key in enumerate(self, start=1)}

    @cached_property
    def _has_numbers(self) -> bool:
        return any(key.isdecimal() for key in self)


NO_KEYS = MemberKeys()


def spelling(given: str, names: Iterable[str], where: str, kind: str) -> str:
    """Return the one of `names` that `given` means, whatever its letter case."""
    by_folded = {name.lower(): name for name in reversed(list(names))}
    if (name := by_folded.get(given.strip().lower())) is None:
        advice = suggest(given, reversed(by_folded.values()))
        raise InputError(f"{where}: there is no {kind} '{given}'. {advice}")
    return name


def is_reserved(name: str) -> bool:
    return name.lower() in VIEW_COLUMNS or name.lower().startswith("odsql_")


def error_column(names: Iterable[str]) -> str:
    """Return the column for a failure's message. It gives way to a parameter called `error`."""
    return "odsql_error" if "error" in map(str.lower, names) else "error"


def check_names(named: Iterable[tuple[str, str]]) -> None:
    """Refuse a (section, name) that cannot be a column of the views."""
    taken: dict[str, str] = {}
    for section, name in named:
        where = f"{section}.{name}"
        if (
            not name
            or name != name.strip()
            or split_name(name)[0] != name
            or not name.isprintable()
        ):
            raise InputError(f"{where}: a name may not be empty, hold a dot or end in a space.")
        if is_reserved(name) and where.lower() != "parameters.error":
            advice = f"Rename it, to 'my_{name}' for instance."
            if section == "outputs":
                advice = f"An evaluator's '{name}' is kept as 'output_{name}': use that name."
            raise InputError(f"{where}: the study's views have a column of this name. {advice}")
        if name.lower() in taken:
            raise InputError(
                f"{where} clashes with {taken[name.lower()]}: each becomes a column, and SQL "
                "ignores letter case. Rename one of them."
            )
        taken[name.lower()] = where
