"""The guided search as a sampler for Optuna. It needs the extra `odsql[optuna]`."""

from importlib.util import find_spec

if find_spec("optuna") is None:
    raise ModuleNotFoundError(
        "odsql.optuna needs Optuna. Install it with: pip install 'odsql[optuna]'", name="optuna"
    )

from odsql.optuna.sampler import GuidedSampler

__all__ = ["GuidedSampler"]
