"""The `python` evaluator: a function that is called with the inputs as keywords."""

import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from odsql.errors import OdsqlError, SetupError
from odsql.evaluators import faults, loading
from odsql.evaluators.accepting import Expected
from odsql.evaluators.base import SEED, Evaluator, Model
from odsql.evaluators.closures import definition
from odsql.evaluators.digest import by_label
from odsql.evaluators.loading import Function, NamedFunction, PickledFunction
from odsql.evaluators.values import Failure
from odsql.execution.base import Evaluate, Inputs, Job, Pool, Result, copy_inputs
from odsql.execution.failures import failed, pause_if_signalled
from odsql.problem.names import split_name

if TYPE_CHECKING:  # a worker starts faster without it
    from odsql.execution.factory import Placement


class FunctionEvaluator(Evaluator):
    KEYS = ("timeout", "retries", "retry_on")

    def parts(self) -> dict[str, str | Path]:
        function, here = self.model.spec.python or "", self.model.here
        if not isinstance(function, str):
            return {"function": definition(function)}
        named = NamedFunction.of(function, here)
        if named.source is not None:
            return {"function": named.name, **by_label([here / named.place], here)}
        installed = [] if self.model.spec.interpreter else sys.path
        if path := loading.module_file(named.place, [str(here), *installed]):
            return {"function": named.name, named.place: path if path.is_file() else named.place}
        return {"function": named.name}

    def live_parts(self) -> dict[str, Path]:
        """Each worker imports a module for itself, whereas a file is read once and sent to all."""
        parts = self.parts().items()
        return {
            name: part
            for name, part in parts
            if isinstance(part, Path) and not name.lower().endswith(".py")
        }

    def open_pool(self, placement: "Placement") -> Pool:
        """A callable stays in this process, unless it must be timed or needs other processes."""
        model, function, spec = self.model, self.model.spec.python or "", self.model.spec
        job = partial(
            FunctionJob,
            names=model.names,
            expected=Expected.of(model),
            retry_on=spec.retry_on,
            aliases=model.aliases,
            has_seed=model.has_seed,
        )
        if isinstance(function, str):
            named = NamedFunction.of(function, model.here)
            return placement.open(job(loader(model, named), name=named.place), spec.timeout)
        if spec.timeout is None and placement.shares_memory:
            return placement.open_in_process(job(lambda: function).load())
        return placement.open(job(PickledFunction.of(function).load), spec.timeout)


def loader(model: Model, named: NamedFunction) -> Callable[[], Function]:
    """Return what a worker calls to get the function, in its own Python or in `interpreter`."""
    if not model.spec.interpreter:
        return named.load
    from odsql.evaluators.interpreter import GuestFunction

    return GuestFunction(named, model.spec.interpreter, model.names, model.has_seed).load


@dataclass(frozen=True)
class FunctionJob(Job):
    load_function: Callable[[], Function]
    names: tuple[str, ...]
    expected: Expected = field(default_factory=Expected)
    retry_on: str | None = None
    name: str = "the evaluator"
    aliases: Mapping[str, str] = field(default_factory=dict)
    has_seed: bool = False

    @property
    def label(self) -> str:
        return self.name

    def load(self) -> Evaluate:
        function = self.load_function()
        takes_seed = loading.check_signature(function, self.names, has_seed=self.has_seed)
        return partial(self._evaluate, function, takes_seed or SEED in self.names)

    def convert(self, returned: Any) -> Result:
        """Turn what the function gave into plain data."""
        return self.expected.accept(returned)

    def _evaluate(
        self, function: Function, takes_seed: bool, inputs: Inputs, folder: Path | None
    ) -> Result:
        began = time.perf_counter()
        inputs = {name: value for name, value in inputs.items() if takes_seed or name != SEED}
        try:
            result = self.convert(function(**self._with_aliases(copy_inputs(inputs))))
        except SetupError as fault:
            # A subclass of the user's may be unknown to the process that receives it.
            raise SetupError(str(fault)) from None
        except Failure as failure:
            result = failed(str(failure))
        except (Exception, SystemExit) as error:
            result = self._raised(error)
        return replace(result, seconds=time.perf_counter() - began)

    def _with_aliases(self, inputs: Inputs) -> Inputs:
        """Let the rows of a catalogue answer to its own spellings too."""
        for alias, name in self.aliases.items():
            variable, column = split_name(name)
            rows = inputs[variable]
            for row in filter(None, rows if isinstance(rows, list) else [rows]):
                row[split_name(alias)[1]] = row[column]
        return inputs

    def _raised(self, error: BaseException) -> Result:
        account, described = faults.account(error), faults.describe_error(error)
        if faults.tells_of_full_disk(account.messages):
            raise OdsqlError(
                f"The evaluator found a disk full. Make room, then run again.\n{described}"
            ) from None
        if account.returncode is not None:
            pause_if_signalled(account.returncode)
        transient = faults.is_transient(self.retry_on, account.messages)
        return failed(described, status="deferred" if transient else "failed")
