"""The kinds of evaluator, and what is done alike for all of them."""

from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from pkgutil import resolve_name
from typing import cast

from odsql.errors import InputError
from odsql.evaluators.base import Evaluator, Model
from odsql.evaluators.digest import by_label, hash_part, watched_files
from odsql.evaluators.folders import check_templates
from odsql.evaluators.loading import check_function
from odsql.evaluators.outputs import STDOUT
from odsql.execution.base import Pool
from odsql.execution.factory import Placement
from odsql.execution.pools import RetryingPool

KINDS = {
    "python": "odsql.evaluators.function:FunctionEvaluator",
    "command": "odsql.evaluators.command:CommandEvaluator",
    "table": "odsql.evaluators.table:TableEvaluator",
    "manual": "odsql.evaluators.manual:ManualEvaluator",
}
"""The `Evaluator` for each key of `[evaluator]`, by name, so that workers need not import it."""


def check_model(model: Model, *, remote: bool = False) -> None:
    """Raise `InputError` at the first fault that shows without running the user's code.

    With `remote`, programs and modules are not looked for: only the cluster may have them.
    """
    kind = _kind(model)
    for key in model.spec.model_dump(exclude_defaults=True):
        users = [name for name, place in KINDS.items() if key in resolve_name(place).KEYS]
        if users and kind not in users:
            raise InputError(
                f"[evaluator] {key} means nothing with {kind}, only with {' or '.join(users)}. "
                "Remove it."
            )
    for name in model.outputs:
        _check_output(model, name, kind)
    for function in filter(None, (model.spec.python, model.spec.details)):
        check_function(model, function, remote)
    check_templates(model)
    _evaluator(model).check(remote)
    for pattern in model.spec.watch:
        if not watched_files(model, pattern):
            raise InputError(f"[evaluator] watch: '{pattern}' matches no file in {model.here}.")


def model_digest(model: Model) -> dict[str, str]:
    """Return a hash of each part: 'function', 'command', and each file under its relative path."""
    files = [path for pattern in model.spec.watch for path in watched_files(model, pattern)]
    files += [model.here / name for name in model.spec.templates]
    parts = _evaluator(model).parts() | by_label(files, model.here)
    return {name: hash_part(part) for name, part in parts.items()}


def open_pool(
    model: Model,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    digest: Mapping[str, str] | None = None,
) -> Pool:
    """Open a pool on local workers, a Dask scheduler or an executor. The caller must close it.

    Raises `InputError`, here or from `collect`, if the evaluator cannot be loaded, or is no longer
    the one whose `model_digest` was `digest`.
    """
    if digest is not None and digest != model_digest(model):
        raise InputError("The model was edited after the run began. Run again.")
    pool = _evaluator(model).open_pool(Placement(workers, scheduler, executor))
    return RetryingPool(pool, model.spec.retries)


def _evaluator(model: Model) -> Evaluator:
    return cast("Evaluator", resolve_name(KINDS[_kind(model)])(model))


def _kind(model: Model) -> str:
    """Return the key in `KINDS`. `commands` is another way to write `command`."""
    return next((key for key in KINDS if getattr(model.spec, key)), "command")


def _check_output(model: Model, name: str, kind: str) -> None:
    output, where = model.outputs[name], f"[outputs] {name}"
    if (output.file or output.pattern) and "templates" not in resolve_name(KINDS[kind]).KEYS:
        raise InputError(f"{where}: file and pattern read a command's results. Remove them.")
    if output.take != "last" and not output.pattern:
        raise InputError(f"{where}: take chooses among the matches of a pattern. Give one.")
    if output.take in ("min", "max") and output.type in ("text", "boolean"):
        raise InputError(f"{where}: take = '{output.take}' needs numbers. Use first or last.")
    file = Path(output.file or STDOUT)
    if file.is_absolute() or ".." in file.parts or "{{" in str(file):
        raise InputError(
            f"{where}: file is '{output.file}'. Give a fixed name inside the evaluation's folder."
        )
