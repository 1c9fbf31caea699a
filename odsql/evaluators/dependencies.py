"""A model's digest: an entry for each thing that its results depend on.

| entry | for |
| --- | --- |
| a hash | what the problem file declares: a function, a command, a template, a watched file |
| `named:` and a hash | a file that the model's source names |
| `read:` and a hash | a file that an evaluation has opened, or a folder that it has listed |
| `value:` and a hash | a value or a helper that a callable reaches |
| `own` | any of these that evaluations change themselves, so that it decides nothing |

What the problem file does not declare joins the digest when it is first seen, and is no change.
"""

from collections.abc import Mapping
from pathlib import Path

from odsql.evaluators.base import Evaluator, Model
from odsql.evaluators.closures import Closure
from odsql.evaluators.digest import ABSENT, by_label, content, hash_part
from odsql.evaluators.naming import NamedFiles
from odsql.evaluators.outputs import INPUT, OUTPUT, STDERR, STDOUT
from odsql.execution.standalone.odsql_tracing import NAMED

Digest = Mapping[str, str]

VALUE, OWN = "value", "own"


def kind_of(entry: str) -> str:
    """Return NAMED, READ or VALUE, or nothing for a declared part and for `OWN`."""
    return entry.rpartition(":")[0]


def hash_of(entry: str) -> str:
    return entry.rpartition(":")[2]


def digest_of(evaluator: Evaluator, before: Digest) -> dict[str, str]:
    """Return the digest of the model as it is now, with all that `before` knew of."""
    model = evaluator.model
    own = {name for name in before if before[name] == OWN} - watched_parts(model).keys()
    now = {name: hash_part(part) for name, part in declared_parts(evaluator).items()}
    undeclared = undeclared_parts(evaluator)
    values = {name: entry for name, entry in undeclared.items() if kind_of(entry) == VALUE}
    kinds = {name: kind_of(entry) for name, entry in {**undeclared, **before}.items()}
    kinds = {name: kind or NAMED for name, kind in kinds.items() if kind or name in undeclared}
    # What turns up in a folder of the model's own outputs, such as an export, is no input.
    outputs = {Path(name).parent for name in own} - {Path()}
    for name in kinds.keys() - now.keys() - own:
        if kinds[name] == VALUE or (name not in before and Path(name).parent in outputs):
            continue
        found = content(model.here / name)
        # It may be an old output that was cleared away. If it is an input, it must come back alike.
        is_cleared = kinds[name] == NAMED and found == ABSENT and kind_of(before.get(name, ""))
        now[name] = before[name] if is_cleared else f"{kinds[name]}:{found}"
    return dict(sorted((values | now | dict.fromkeys(own, OWN)).items()))


def changed_parts(before: Digest, now: Digest) -> list[str]:
    """Return the names of the parts in which two digests tell of different models."""

    def differs(entries: list[str]) -> bool:
        if OWN in entries:
            return False
        return (
            hash_of(entries[0]) != hash_of(entries[1]) if entries[1:] else not kind_of(entries[0])
        )

    names = sorted({*before, *now})
    return [name for name in names if differs([d[name] for d in (before, now) if name in d])]


def declared_parts(evaluator: Evaluator) -> dict[str, str | Path]:
    model = evaluator.model
    templates = by_label((model.here / name for name in model.spec.templates), model.here)
    return {**evaluator.parts(), **templates, **watched_parts(model)}


def watched_parts(model: Model) -> dict[str, Path]:
    home = model.home
    return by_label((path for each in model.spec.watch for path in home.watched(each)), home.here)


def undeclared_parts(evaluator: Evaluator) -> dict[str, str]:
    """Return the entries for a callable's values, and for the files that are named, unhashed."""
    model, function = evaluator.model, evaluator.model.spec.python
    inputs = model.inputs if function or model.commands else ()
    samples = (value for name in inputs for value in model.samples(name))
    named, values = NamedFiles(model.home, bool(function), samples), {}
    if callable(function):
        closure = Closure(function, model.home)
        values = {
            f"the value of {name}": f"{VALUE}:{hash_part(text)}"
            for name, text in closure.values.items()
        }
        named.add_texts(closure.texts, imports=closure.imports)
        for path in closure.modules:
            named.add_file(path, imported=True)
    elif function or model.commands:
        named.add_texts(argument for command in model.commands for argument in command)
        for part in declared_parts(evaluator).values():
            if isinstance(part, Path) and model.home.is_users(part):
                named.add_file(part.absolute(), imported=bool(function))
    named.add_values()
    # A trial by hand leaves these beside the problem, but a command has its own in its folder.
    results = {INPUT, OUTPUT, STDOUT, STDERR, *(each.file for each in model.outputs.values())}
    return values | {name: f"{NAMED}:" for name in named.files if function or name not in results}
