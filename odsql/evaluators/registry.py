"""The kinds of evaluator, and what is done alike for all of them."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import cast

from odsql.errors import InputError, log
from odsql.evaluators.accepting import MOST_OUTPUTS
from odsql.evaluators.base import Evaluator, Model
from odsql.evaluators.digest import by_label, hash_part, watched_files
from odsql.evaluators.edits import EditGuard, ModelFiles, edit_error
from odsql.evaluators.folders import read_templates
from odsql.evaluators.loading import check_function
from odsql.evaluators.notices import LongNumbers, ReportingPool
from odsql.evaluators.outputs import STDOUT
from odsql.execution.base import Pool, unguarded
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
    if (named := len({*model.outputs, *model.needed})) > MOST_OUTPUTS:
        raise InputError(
            f"The problem names {named:,} outputs, and the limit is {MOST_OUTPUTS:,}. "
            "Gather like numbers into lists."
        )
    for name in model.outputs:
        _check_output(model, name, kind)
    for function in filter(None, (model.spec.python, model.spec.details)):
        check_function(model, function, remote)
    for warning in LongNumbers(read_templates(model)).find(model.samples):
        log.warning("%s", warning)
    _evaluator(model).check(remote)
    for pattern in model.spec.watch:
        if not watched_files(pattern, model.here, model.folders):
            raise InputError(f"[evaluator] watch: '{pattern}' matches no file in {model.here}.")


def model_digest(model: Model) -> dict[str, str]:
    """Return a hash of each part: 'function', 'command', and each file under its relative path."""
    return {name: hash_part(part) for name, part in _parts(model).items()}


def open_pool(
    model: Model,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    digest: Mapping[str, str] | None = None,
) -> Pool:
    """Open a pool on local workers, a Dask scheduler or an executor. The caller must close it.

    Every result comes from the model whose `model_digest` was `digest`, by default the present one.
    Raises `OdsqlError`, here or from `collect`, if the model is edited or cannot be loaded.
    """
    evaluator = _evaluator(model)
    parts = _parts(model)
    files = {name: part for name, part in parts.items() if isinstance(part, Path)}
    hashes = model_digest(model) if digest is None else digest
    every = ModelFiles(hashes, files, model.here.absolute(), model.folders.absolute())
    if edited := every.inspect()[1] + [name for name in hashes if name not in parts]:
        raise edit_error(edited)
    live = evaluator.live_parts() | _watched(model)
    guard = EditGuard(replace(every, files=live, watch=tuple(model.spec.watch)))
    copied = replace(every, files={name: files[name] for name in files if name not in live})
    pool = evaluator.open_pool(
        Placement(workers, scheduler, executor, guard if live else unguarded)
    )
    if edited := copied.inspect()[1]:  # between the first look and the pool's reading of them
        pool.close()
        raise edit_error(edited)
    return ReportingPool(RetryingPool(pool, model.spec.retries), model, copied)


def _parts(model: Model) -> dict[str, str | Path]:
    templates = by_label((model.here / name for name in model.spec.templates), model.here)
    return {**_evaluator(model).parts(), **templates, **_watched(model)}


def _watched(model: Model) -> dict[str, Path]:
    here, patterns = model.here, model.spec.watch
    return by_label(
        (p for each in patterns for p in watched_files(each, here, model.folders)), here
    )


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
    if output.take in ("min", "max", "all") and output.type in ("text", "boolean"):
        raise InputError(f"{where}: take = '{output.take}' needs numbers. Use first or last.")
    file = Path(output.file or STDOUT)
    if file.is_absolute() or ".." in file.parts or "{{" in str(file):
        raise InputError(
            f"{where}: file is '{output.file}'. Give a fixed name inside the evaluation's folder."
        )
