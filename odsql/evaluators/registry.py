"""The kinds of evaluator, and what is done alike for all of them."""

from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import cast

from odsql.errors import InputError
from odsql.evaluators.accepting import MOST_OUTPUTS
from odsql.evaluators.base import NUMBER, Evaluator, Model
from odsql.evaluators.dependencies import (
    OWN,
    VALUE,
    Digest,
    declared_parts,
    digest_of,
    kind_of,
    undeclared_parts,
    watched_parts,
)
from odsql.evaluators.edits import EditGuard, ModelFiles, edit_error
from odsql.evaluators.folders import read_templates
from odsql.evaluators.interpreter import check_interpreter
from odsql.evaluators.loading import check_function
from odsql.evaluators.notices import ReportingPool
from odsql.evaluators.outputs import STDOUT
from odsql.evaluators.programs import parse_commands
from odsql.execution.factory import Placement
from odsql.execution.pools import RetryingPool

KINDS = {
    "python": "odsql.evaluators.function:FunctionEvaluator",
    "command": "odsql.evaluators.command:CommandEvaluator",
    "workbook": "odsql.evaluators.workbook:WorkbookEvaluator",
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
    if model.spec.interpreter:
        if not (model.spec.python or model.spec.details):
            raise InputError("[evaluator] interpreter runs the function in `python`. Remove it.")
        check_interpreter(model, remote)
    for function in filter(None, (model.spec.python, model.spec.details)):
        check_function(model, function, remote)
    read_templates(model)
    _evaluator(model).check(remote)
    for pattern in model.spec.watch:
        if not model.home.watched(pattern):
            raise InputError(f"[evaluator] watch: '{pattern}' matches no file in {model.here}.")


def _needs_numbers(model: Model) -> bool:
    """Say whether an evaluation must have its number before it starts, for `{{evaluation_id}}`."""
    texts = [template.text for template in read_templates(model)]
    texts += [part for command in parse_commands(model) for part in command]
    return any(field.name == NUMBER for text in texts for field in text.fields())


def model_digest(model: Model, before: Digest | None = None) -> dict[str, str]:
    """Return an entry for each part of the model as it is now, also for those in `before`."""
    return digest_of(_evaluator(model), before or {})


def open_pool(
    model: Model,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    digest: Digest | None = None,
) -> ReportingPool:
    """Open a pool on local workers, a Dask scheduler or an executor. The caller must close it.

    Every result comes from the model whose `model_digest` was `digest`, by default the present one.
    Raises `OdsqlError`, here or from `collect`, if the model is edited or cannot be loaded.
    """
    evaluator, home = _evaluator(model), model.home
    digest = dict(model_digest(model) if digest is None else digest)
    parts = {n: part for n, part in declared_parts(evaluator).items() if digest.get(n) != OWN}
    declared = {name: part.absolute() for name, part in parts.items() if isinstance(part, Path)}
    found = {n: home.here / n for n, entry in digest.items() if kind_of(entry) not in ("", VALUE)}
    lost = {n for n, entry in digest.items() if not kind_of(entry) and entry != OWN} - parts.keys()
    every = ModelFiles(digest, found | declared, home)
    if edited := every.inspect()[1] | lost:
        raise edit_error(edited)
    is_live = {*found, *evaluator.live_parts(), *watched_parts(model)}.__contains__
    live = {name: path for name, path in every.files.items() if is_live(name)}
    copies = {name: path for name, path in declared.items() if not is_live(name)}
    guard = EditGuard(
        ModelFiles(dict(digest), live, home, tuple(model.spec.watch), dict(every.stamps)),
        follows_names=not callable(model.spec.python),
    )
    copied = ModelFiles(digest, copies, home, stamps=every.stamps)
    pool = evaluator.open_pool(Placement(workers, scheduler, executor, guard))
    if edited := copied.inspect()[1]:  # between the first look and the pool's reading of them
        pool.close()
        raise edit_error(edited)
    retrying = RetryingPool(pool, model.spec.retries)
    return ReportingPool(
        retrying, copied, partial(undeclared_parts, evaluator), _needs_numbers(model)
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
    if output.cell and kind != "workbook":
        raise InputError(f"{where}: cell reads a workbook's result. Remove it.")
    if output.take != "last" and not output.pattern:
        raise InputError(f"{where}: take chooses among the matches of a pattern. Give one.")
    if output.take in ("min", "max", "all") and output.type in ("text", "boolean"):
        raise InputError(f"{where}: take = '{output.take}' needs numbers. Use first or last.")
    file = Path(output.file or STDOUT)
    if file.is_absolute() or ".." in file.parts or "{{" in str(file):
        raise InputError(
            f"{where}: file is '{output.file}'. Give a fixed name inside the evaluation's folder."
        )
