"""Users' own SQL on a study."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from odsql import sql
from odsql.errors import InputError, count, log
from odsql.macros import install_macros
from odsql.problem.column import Column
from odsql.problem.problem import Problem
from odsql.store import file
from odsql.store._working_copy import stored_tables
from odsql.store.columns import StudyColumns
from odsql.store.designs import note_reductions
from odsql.store.finding import warn_if_edited
from odsql.store.opening import open_reader
from odsql.store.own_names import users_objects
from odsql.store.reader import StudyReader
from odsql.tables import ReadOptions, Table, with_files, write_query


@contextmanager
def _querying(
    path: Path | None, problem: Problem | None
) -> Iterator[tuple[sql.Connection, dict[str, Any], StudyReader | None]]:
    """Yield a connection that cannot change the study, its tables' keywords, and the study."""
    try:
        if path is None:
            with sql.borrow() as engine:
                install_macros(engine)
                yield engine, {}, None
        else:
            with open_reader(path) as study:
                warn_if_edited(path, study.facts, problem)
                # A user's query may be heavy, however small the study is.
                study.connection.execute("reset threads; begin transaction read only")
                yield study.connection, _about(study.columns), study
    except duckdb.Error as error:
        raise _bad_query(error) from None


def read(
    path: Path | None, query: str, values: Any, options: ReadOptions, problem: Problem | None = None
) -> Table:
    with _querying(path, problem) as (connection, about, _):
        query = with_files(connection, _statements(connection, query), options)
        return Table.fetch(connection, query, values, **about)


def export(path: Path | None, query: str, output: Path, problem: Problem | None = None) -> None:
    """Write the rows of a query, or of a view that it names, in the format of `output`'s ending."""
    if re.fullmatch(r"[\w.]+", query.strip()):
        query = f"from {sql.literal(query) if Path(query).is_file() else query}"
    of_front = re.search(r"\bfrom\s+(front|designs|stage_results)(?![\w.])", query, re.IGNORECASE)
    with _querying(path, problem) as (connection, about, study):
        curves = [c.name for c in study.problem.columns.values() if c.is_curve] if study else []
        query = with_files(connection, _statements(connection, query))
        query = _without_curves(connection, query, curves)
        if study and of_front:
            is_single = len(connection.extract_statements(query)) == 1
            written = connection.sql(query).columns if is_single else study.columns.names
            note_reductions(study.columns, study.stage(), written)
        rows = write_query(connection, query, output, **about)
    log.info("Wrote %s to %s", count(rows, "row"), output)


def write(
    path: Path, query: str, values: Any, options: ReadOptions, problem: Problem | None = None
) -> Table:
    """Run `query` as one transaction, which is undone if it changes anything of odsql's."""
    with open_reader(path) as study:
        warn_if_edited(path, study.facts, problem)
        about = _about(study.columns)
    with sql.connect() as engine:
        file.attach(engine, path, write=True)
        try:
            engine.execute("use study")
            query = with_files(engine, _statements(engine, query), options)
            engine.execute("begin")
            before = _own_parts(engine)
            rows = Table.fetch(engine, query, values, **about)
            if not before <= _own_parts(engine):
                raise InputError(
                    "This would change odsql's own tables, views or macros, so nothing was done. "
                    "Use another name, or `odsql forget` and `odsql import`."
                )
            engine.execute("commit; checkpoint")
        except duckdb.Error as error:
            raise _bad_query(error) from None
    return rows


def _without_curves(connection: sql.Connection, query: str, curves: list[str]) -> str:
    """Leave out the curves that a query does not name, since each point would take a column."""
    unnamed = [n for n in curves if not re.search(rf"(?<!\w){re.escape(n)}(?!\w)", query, re.I)]
    if not unnamed or len(connection.extract_statements(query)) > 1:
        return query
    rows = connection.sql(query)
    kinds = dict(zip(rows.columns, map(str, rows.types), strict=True))
    if not (wide := [name for name in unnamed if Column(name, kinds.get(name)).is_array]):
        return query
    log.info("This leaves out the curves %s: `odsql export curves` has them.", ", ".join(wide))
    return f"select * exclude ({', '.join(map(sql.quote, wide))}) from ({rows.sql_query()})"


def _about(columns: StudyColumns) -> dict[str, Any]:
    return {"units": columns.problem.units, "members": columns.member_keys}


def _statements(connection: sql.Connection, query: str) -> str:
    statements = connection.extract_statements(query)
    if any(statement.type != duckdb.StatementType.SELECT for statement in statements):
        sql.spoil(connection)
    if not statements:
        raise InputError("The query is empty. Try: from front")
    if any(statement.type == duckdb.StatementType.TRANSACTION for statement in statements):
        raise InputError("A query is one transaction already. Leave out begin and commit.")
    return query


def _own_parts(engine: sql.Connection) -> set[object]:
    with sql.borrow() as blank:
        install_macros(blank)
        macros = [row[1] for row in blank.execute(sql.query("store/own_parts"), [[]]).fetchall()]
    parts = set(engine.execute(sql.query("store/own_parts"), [macros]).fetchall())
    users = users_objects(engine, file.read_facts(engine))
    parts = {part for part in parts if part[1].lower() not in users}
    for table in ("migrations", *stored_tables(engine)):
        digest = f"select '{table}', count(*), sum(hash(t)) from study._odsql.{table} as t"
        parts.update(engine.execute(digest).fetchall())
    return set(parts)


def _bad_query(error: duckdb.Error) -> InputError:
    if "read-only" in str(error):
        return InputError("The study is read-only here. For tables of your own, give --write.")
    return InputError(str(error).strip())
