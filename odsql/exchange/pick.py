"""Recording the user's own choice of a stage's preferred design."""

import getpass
import time
from collections.abc import Mapping

from odsql.decision.scope import Scope, describe
from odsql.errors import InputError, log
from odsql.problem.names import design_number
from odsql.problem.values import sql_matching
from odsql.store.naming import split_design, values_named
from odsql.store.rows import Note, Pick, picks_in
from odsql.store.writer import StudyWriter


def pick(
    writer: StudyWriter,
    named: Mapping[str, object] | int | str,
    number: int | None,
    note: str | None,
) -> None:
    """Make a feasible design the stage's preferred one. With no values, let the score decide."""
    reader = writer.reader()
    stage = reader.stage(number)
    variant_id = None if named == {} else _design(Scope(reader, stage), named)
    picks = picks_in(writer.recall(Note.PICK, of=stage.number))
    if variant_id or (picks and picks[-1].variant_id):
        picks.append(Pick(variant_id, _user(), time.time(), note))
        writer.note(Note.PICK, [each._asdict() for each in picks], of=stage.number)


def _design(scope: Scope, named: Mapping[str, object] | int | str) -> int:
    """Return the number of the one feasible design that is named. One on the front comes first."""
    problem = scope.reader.problem
    wanted, (design, given) = values_named(scope.reader, named, scope.stage), split_design(named)
    number = design_number(design)
    lack = f"is #{number}" if number and not given else f"has {describe(wanted, problem)}"
    found = scope.reader.table(
        f"select variant_id, odsql_fate from {scope.designs} where odsql_fate in ('front', "
        f"'dominated') and {sql_matching(wanted, problem.variables)}"
    ).rows
    designs = [n for n, fate in found if fate == "front"] or [n for n, _ in found]
    if not designs:
        raise InputError(
            f"No feasible design of stage {scope.stage.number} {lack}. `odsql why` says what "
            "became of a variant, and `odsql evaluate` evaluates one."
        )
    if len(designs) > 1:
        raise InputError(
            f"{len(designs)} designs fit, as each {lack}. Give more values, or a number."
        )
    if (designs[0], "dominated") in found:
        log.warning(
            "The design that you picked is dominated: `odsql why %d` says by which.", *designs
        )
    return int(designs[0])


def _user() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run under a number that has no name.
        return None
