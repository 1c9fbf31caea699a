"""Recording the user's own choice of a stage's preferred variant."""

from collections.abc import Mapping

from odsql.decision.scope import describe
from odsql.errors import InputError, log
from odsql.exchange.values import checked_values
from odsql.problem.values import by_member, sql_matching
from odsql.store.rows import Note
from odsql.store.writer import StudyWriter


def pick(writer: StudyWriter, values: Mapping[str, object], number: int | None) -> None:
    """Make a feasible variant the stage's preferred one. With no values, let the score decide."""
    reader = writer.reader()
    stage = reader.stage(number)
    if not values:
        writer.note(Note.PICK, None, of=stage.number)
        return
    wanted = checked_values(writer.problem, values, "pick")
    usable = f"from {reader.scope(stage)} where feasible and not odsql_unusable"
    matching = sql_matching(wanted, writer.problem.variables)
    feasible = reader.table(f"select variant_id {usable} and {matching}")["variant_id"]
    members = set(feasible) & set(reader.front(stage)[0]["variant_id"])
    candidates, shown = list(members or feasible), describe(by_member(wanted))
    if not candidates:
        raise InputError(
            f"No feasible evaluation of stage {stage.number} has {shown}. `odsql why` says what "
            "became of a variant, and `odsql evaluate` evaluates one."
        )
    if len(candidates) > 1:
        raise InputError(f"{len(candidates)} variants have {shown}. Give more of its values.")
    if not members:
        log.warning("The variant that you picked is dominated: `odsql why` says by which.")
    writer.note(Note.PICK, candidates[0], of=stage.number)
