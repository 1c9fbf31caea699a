"""Nondominated designs from catalogues, in few evaluations, with every result kept in DuckDB."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from odsql.errors import InputError, OdsqlError, SetupError
from odsql.version import __version__

if TYPE_CHECKING:
    from odsql.decision import choose, pareto
    from odsql.macros import install_macros
    from odsql.problem.problem import Problem
    from odsql.reports.from_table import plot, report
    from odsql.run.result import StageResult
    from odsql.study import Study
    from odsql.tables import Table
    from odsql.templates import init

__all__ = [
    "InputError",
    "OdsqlError",
    "Problem",
    "SetupError",
    "StageResult",
    "Study",
    "Table",
    "__version__",
    "choose",
    "init",
    "install_macros",
    "pareto",
    "plot",
    "report",
]

# Loaded on first use, so that `odsql --help` and worker processes start without DuckDB or NumPy.
_HOMES = {
    "Problem": "odsql.problem.problem",
    "StageResult": "odsql.run.result",
    "Study": "odsql.study",
    "Table": "odsql.tables",
    "choose": "odsql.decision",
    "init": "odsql.templates",
    "install_macros": "odsql.macros",
    "pareto": "odsql.decision",
    "plot": "odsql.reports.from_table",
    "report": "odsql.reports.from_table",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'odsql' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
