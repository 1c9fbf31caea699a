"""The `manual` evaluator: a person, who takes variants from `ask` and answers with `tell`."""

from odsql.errors import InputError
from odsql.evaluators.base import Evaluator
from odsql.execution.base import Pool
from odsql.execution.factory import Placement


class ManualEvaluator(Evaluator):
    KEYS = ("templates",)

    def open_pool(self, placement: Placement) -> Pool:
        raise InputError("This problem is evaluated by hand. Use `odsql ask` and `odsql tell`.")
