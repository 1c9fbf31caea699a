"""Whether the model gives the outputs that the problem reads, before a whole run is spent on it."""

import re
from collections.abc import Iterable, Mapping

from odsql.errors import InputError, suggest
from odsql.evaluators.values import number
from odsql.problem.stage import Stage
from odsql.run.preflight import has_folders
from odsql.sql import query
from odsql.store.ledger import Ledger


def missing_outputs(ledger: Ledger, stages: Iterable[Stage]) -> InputError | None:
    """The error to stop with, if the model has succeeded but never gave an output that is read."""
    problem = ledger.problem
    needed = {name for constraint in problem.constraints for name in constraint.outputs}
    for stage in stages:
        needed = needed.union(*(objective.outputs for objective in stage.objectives))
        needed |= {name.lower() for name in problem.weights(stage)}
    found = ledger.copy.execute(query("output_names"), {"version": problem.version})
    if not found or not problem.outputs:
        return None
    given = {name for (name,) in found if name is not None}
    columns = [name for name, own in ledger.columns.outputs.items() if given.intersection(own)]
    for name in problem.outputs:
        if name.lower() in needed and name not in columns:
            if has_folders(problem) and problem.spec.outputs:
                return InputError(
                    f"No stored evaluation has the output '{name}'. `odsql reread` takes it from "
                    "their folders. If it is not there, raise `version` under [evaluator]."
                )
            nearest = suggest(name, columns)
            return InputError(
                f"The problem reads '{name}', which is no variable, parameter or output. The "
                f"evaluator gave: {', '.join(columns) or 'nothing'}. "
                f"{nearest if nearest.startswith('Did') else 'Correct the name or the evaluator.'}"
            )
    return None


def unread_number(ledger: Ledger, outputs: Mapping[str, object]) -> InputError | None:
    """The error to stop with, if a number that is needed came as text like '12.5 kg'.

    Every later result would be as useless. A word, such as 'diverged', is about one variant alone.
    """
    layout = ledger.columns
    advice = (
        "Give it a `unit` or a `pattern` under [outputs], and run `odsql reread`."
        if has_folders(ledger.problem)
        else "Let the evaluator give a number, and raise `version` under [evaluator]."
    )
    for name, keys in layout.outputs.items():
        for text in map(outputs.get, keys) if layout.type(name) == "DOUBLE" else ():
            if isinstance(text, str) and re.match(r"[+-]?\.?[0-9]", text) and number(text) is None:
                return InputError(f"The output '{name}' is {text[:80]!r}, not a number. {advice}")
    return None
