"""The notice that a front's list outputs come from one scenario."""

from odsql.errors import log
from odsql.problem.stage import Stage
from odsql.store.reader import StudyReader


def note_governed_lists(reader: StudyReader, stage: Stage) -> None:
    """Say where each member's worst value is, if the stage has scenarios and list outputs."""
    if len(stage.scenarios) < 2:
        return
    columns = reader.columns
    given = {*reader.problem.variables, *reader.problem.parameters}
    if lists := [n for n in columns.names if n not in given and columns.type(n).endswith("[]")]:
        log.info(
            "The members of %s are those of the governing scenario, and may be worse in another: "
            "`odsql report` gives each one's worst, and the view `evaluations` every scenario.",
            ", ".join(lists),
        )
