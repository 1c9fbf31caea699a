"""Evaluators turn inputs into outputs, here or elsewhere. They never write to the study.

Every worker imports this package, so its names are loaded only when they are asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Inputs",
    "Model",
    "Pool",
    "Result",
    "check_model",
    "model_digest",
    "open_pool",
    "reread_outputs",
    "run_details",
    "write_inputs",
]

if TYPE_CHECKING:
    from odsql.evaluators.base import Inputs, Model, Pool, Result
    from odsql.evaluators.check import check_model
    from odsql.evaluators.command import reread_outputs, write_inputs
    from odsql.evaluators.details import run_details
    from odsql.evaluators.digest import model_digest
    from odsql.evaluators.opening import open_pool
else:
    _MODULES = {
        "check_model": "check",
        "model_digest": "digest",
        "open_pool": "opening",
        "reread_outputs": "command",
        "run_details": "details",
        "write_inputs": "command",
    }

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'base')}"), name)
