"""The names of a problem: which are taken, and what each one in a formula means."""

from collections.abc import Iterable

from odsql.errors import InputError

VIEW_COLUMNS = frozenset(
    {
        *("variant_id", "admissible", "rejected_by"),
        *("evaluation_id", "status", "feasible", "violated", "error", "seconds", "folder"),
        *("model_version", "origin", "finished_at", "retracted"),
        *("run_id", "stage", "method", "neighbourhood", "checked", "evaluated", "reused"),
        *("failed", "nondominated", "stop_reason", "step", "centre_id"),
        *("score", "preferred", "front_size", "stale"),
    }
)


def is_reserved(name: str) -> bool:
    return name.lower() in VIEW_COLUMNS or name.lower().startswith("odsql_")


def check_names(named: Iterable[tuple[str, str]]) -> None:
    """Refuse a (section, name) that cannot be a column of the views."""
    taken: dict[str, str] = {}
    for section, name in named:
        where = f"{section}.{name}"
        if not name or name != name.strip() or "." in name or not name.isprintable():
            raise InputError(f"{where}: a name needs a letter, and no dot or outer space.")
        if is_reserved(name):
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
