"""Commands that answer from models of the stored results."""

from typing import Annotated, Any

import typer

import odsql
from odsql.errors import InputError
from odsql.problem.names import design_number

from . import options as o
from .output import show, transposed

_VARIANTS = "The variant, or a table with one in each row; - reads standard input."


@o.reads_tables
def predict(
    values: Annotated[
        o.Texts, typer.Argument(metavar="NAME=VALUE...|TABLE", help=_VARIANTS)
    ] = None,
    from_: o.From = None,
    stage: o.StageOption = None,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
    **read: Any,
) -> None:
    """Predict the outputs of variants, with 90% intervals. Nothing is evaluated or stored."""
    if not (values or from_):
        raise InputError("Give a variant as NAME=VALUE..., or a table of variants.")
    first, *others = values or ["="]
    is_table = not others and "=" not in first and design_number(first) is None
    given = first if is_table else o.variant(values, "predict")
    rows = odsql.Study(db).predict(given, from_=from_, stage=stage, **read)
    is_upright = format == o.Format.table and not is_table
    show(transposed(rows, own_columns=True) if is_upright else rows, format)


def sensitivity(
    outputs: Annotated[
        o.Texts,
        typer.Argument(metavar="[OUTPUT]...", help="Outputs or objectives; by default all."),
    ] = None,
    stage: o.StageOption = None,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
) -> None:
    """Show each variable's share of the variance of each output, and how good the model is."""
    show(odsql.Study(db).sensitivity(outputs or (), stage=stage), format)


COMMANDS = (predict, sensitivity)
