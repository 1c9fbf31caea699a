"""Evaluators turn inputs into outputs, here or elsewhere. They never write to the study.

Every worker imports this package, so its names are loaded only when they are asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from odsql.evaluators.base import NUMBER as NUMBER
    from odsql.evaluators.base import Model as Model
    from odsql.evaluators.dependencies import changed_parts as changed_parts
    from odsql.evaluators.describing import model_for as model_for
    from odsql.evaluators.details import run_details as run_details
    from odsql.evaluators.folders import ended_well as ended_well
    from odsql.evaluators.folders import reread_outputs as reread_outputs
    from odsql.evaluators.folders import result_files as result_files
    from odsql.evaluators.folders import write_inputs as write_inputs
    from odsql.evaluators.notices import ReportingPool as ReportingPool
    from odsql.evaluators.registry import check_model as check_model
    from odsql.evaluators.registry import model_digest as model_digest
    from odsql.evaluators.registry import open_pool as open_pool
    from odsql.execution.base import Inputs as Inputs
    from odsql.execution.base import Pool as Pool
    from odsql.execution.base import Result as Result
else:
    _HOMES = {
        "odsql.evaluators.base": ("NUMBER", "Model"),
        "odsql.evaluators.dependencies": ("changed_parts",),
        "odsql.evaluators.notices": ("ReportingPool",),
        "odsql.evaluators.describing": ("model_for",),
        "odsql.evaluators.details": ("run_details",),
        "odsql.evaluators.folders": (
            "ended_well",
            "reread_outputs",
            "result_files",
            "write_inputs",
        ),
        "odsql.evaluators.registry": ("check_model", "model_digest", "open_pool"),
        "odsql.execution.base": ("Inputs", "Pool", "Result"),
    }

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
