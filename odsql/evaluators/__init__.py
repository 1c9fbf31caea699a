"""Evaluators turn inputs into outputs, here or elsewhere. They never write to the study."""

from odsql.evaluators.base import Model
from odsql.evaluators.details import run_details
from odsql.evaluators.folders import ended_well, reread_outputs, write_inputs
from odsql.evaluators.registry import check_model, model_digest, open_pool
from odsql.execution.base import Inputs, Pool, Result

__all__ = [
    "Inputs",
    "Model",
    "Pool",
    "Result",
    "check_model",
    "ended_well",
    "model_digest",
    "open_pool",
    "reread_outputs",
    "run_details",
    "write_inputs",
]
