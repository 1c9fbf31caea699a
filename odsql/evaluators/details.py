"""Tables and pictures of one variant, from the evaluator's `details` function."""

import re
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from odsql.errors import OdsqlError
from odsql.evaluators.base import Model
from odsql.evaluators.function import FunctionJob, loader
from odsql.evaluators.loading import NamedFunction
from odsql.evaluators.values import Failure, as_output
from odsql.execution.base import Inputs, Result, copy_inputs
from odsql.execution.standalone.odsql_guest import rows_of_frame
from odsql.execution.workers import Order, Workers

Details = dict[str, list[dict[str, Any]] | bytes]

_SAFE_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .-]{0,98}\w)?", re.I)
_SIGNATURES = {".png": b"\x89PNG", ".svg": b"<svg"}


def run_details(model: Model, inputs: Inputs) -> Details:
    """Return pictures as bytes, under names that end in .svg or .png, and tables as lists of rows.

    There are none without `details`. Raises `OdsqlError` if that function fails.
    """
    function = model.spec.details
    if function is None:
        return {}
    if isinstance(function, str):
        job = _DetailsJob(
            loader(model, NamedFunction.of(function, model.here)),
            model.names,
            aliases=model.aliases,
            name=function,
            has_seed=model.has_seed,
        )
        with closing(Workers(Order(job, model.spec.timeout))) as workers:
            result = workers.evaluate("details", copy_inputs(inputs))
    else:
        job = _DetailsJob(
            lambda: function, model.names, aliases=model.aliases, has_seed=model.has_seed
        )
        result = job.load()(inputs, None)
    if result.status != "ok":
        raise OdsqlError(f"[evaluator] details failed: {result.error}")
    return result.outputs


class _DetailsJob(FunctionJob):
    def convert(self, returned: Any) -> Result:
        if not isinstance(returned, Mapping):
            raise Failure("Return a dict of tables and pictures: {'bars': rows, 'plan.svg': text}.")
        for name in returned:
            if not isinstance(name, str) or not _SAFE_NAME.fullmatch(name):
                raise Failure(f"{name!r} is no safe file name. Use letters, digits, '_' and '-'.")
        if len({name.casefold() for name in returned}) < len(returned):
            raise Failure("Two names differ only in case, and would share a file. Rename one.")
        details = {
            name: (_picture if Path(name).suffix.lower() in _SIGNATURES else _table)(name, value)
            for name, value in returned.items()
        }
        return Result("ok", details)


def _picture(name: str, picture: Any) -> bytes:
    if isinstance(picture, Path):
        picture = picture.read_bytes()
    elif isinstance(picture, str):
        picture = picture.encode("utf-8")
    signature = _SIGNATURES[Path(name).suffix.lower()]
    if not isinstance(picture, bytes | bytearray) or signature not in picture:
        raise Failure(f"'{name}' is no picture of that kind. Give its text, bytes or Path.")
    return bytes(picture)


def _table(name: str, table: Any) -> list[dict[str, Any]]:
    rows = _rows(name, table)
    columns = dict.fromkeys(column for row in rows for column in row)
    return [
        {str(column): _cell(f"{name}.{column}", row.get(column)) for column in columns}
        for row in rows
    ]


def _cell(name: str, value: Any) -> Any:
    if isinstance(cell := as_output(name, value), list):
        raise Failure(f"'{name}' is of type list. Give one number, text or boolean in each cell.")
    return cell


def _rows(name: str, table: Any) -> list[Mapping[Any, Any]]:
    table = rows_of_frame(table)
    if isinstance(table, Mapping) and all(map(_is_series, table.values())):
        if len({len(column) for column in table.values()}) > 1:
            raise Failure(f"The columns of '{name}' differ in length.")
        table = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    rows = list(table) if isinstance(table, Iterable) else [table]
    if not all(isinstance(row, Mapping) for row in rows):
        raise Failure(
            f"'{name}' is no table. Give a list of dicts, a dict of columns or a data frame; "
            "a picture's name ends in .svg or .png."
        )
    return rows


def _is_series(column: object) -> bool:
    return hasattr(column, "__len__") and not isinstance(column, str | bytes | Mapping)
