"""Taking wrong results out of a study."""

import duckdb

from odsql import sql
from odsql.errors import InputError, count, log
from odsql.macros import install_macros
from odsql.store.writer import StudyWriter


def forget(writer: StudyWriter, where: str) -> int:
    """Retract the rows of `evaluations` that meet the SQL condition, and count them."""
    connection = writer.reader(all_views=True).connection
    install_macros(connection)
    try:
        found = connection.table("evaluations").filter(where).select("evaluation_id").fetchall()
    except duckdb.Error as error:
        raise InputError(f"where: {sql.reason(error)}") from None
    retracted = writer.retract(writer.numbered([number for (number,) in found]))
    log.info("%s forgotten; `history` keeps them.", count(retracted, "evaluation"))
    return retracted
