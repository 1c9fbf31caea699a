"""Commands that lead from a front to a decision."""

import odsql

from . import options as o
from .output import brief, show


def front(
    stage: o.StageOption = None, db: o.Db = None, format: o.FormatOption = o.Format.table
) -> None:
    """The nondominated rows of the study, or of any table."""
    study = odsql.Study(db)
    rows = study.front(stage=stage)
    show(brief(rows, study.parameters) if format == o.Format.table else rows, format)


COMMANDS = (front,)
