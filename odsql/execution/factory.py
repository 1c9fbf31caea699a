"""The choice of a pool for the place where evaluations are to run."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from odsql.errors import InputError
from odsql.execution.base import Evaluate, Guard, Inputs, Job, Pool, Result, unguarded
from odsql.execution.pools import FuturePool, InlinePool
from odsql.execution.process import thread_share
from odsql.execution.tracing import traced
from odsql.execution.workers import Order, Workers


@dataclass(frozen=True)
class Placement:
    """Where evaluations run: on local workers, a Dask scheduler or the user's executor."""

    workers: int = 1
    """With a scheduler or an executor, a number above 1 overrides their own size."""
    scheduler: str | None = None
    executor: Executor | None = None
    guard: Guard = unguarded

    def __post_init__(self) -> None:
        if self.workers < 1:
            raise InputError(f"workers is {self.workers}. Give 1 or more.")
        if self.scheduler is not None and self.executor is not None:
            raise InputError("Give a scheduler or an executor, not both.")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor is {self.executor!r}. Give a concurrent.futures.Executor.")

    @property
    def shares_memory(self) -> bool:
        """Whether evaluations may run inside this process."""
        alone = self.workers == 1 and self.scheduler is None and self.executor is None
        return alone or isinstance(self.executor, ThreadPoolExecutor)

    def open_in_process(self, evaluate: Evaluate) -> Pool:
        """Open a pool that calls `evaluate` in the calling thread, or in the executor's threads."""

        def guarded(inputs: Inputs) -> Result:
            return self.guard(lambda _: traced(partial(evaluate, inputs, None)))

        if self.executor is None:
            return InlinePool(guarded)
        submit = self.executor.submit
        return FuturePool(lambda _, inputs: submit(guarded, inputs), self._size(), ExitStack())

    def open(self, job: Job, timeout: float | None) -> Pool:
        """Open a pool that runs `job` in worker processes, for at most `timeout` seconds each."""
        order = Order(job, timeout, thread_share(self._size()), self.guard)
        if self.scheduler is None and isinstance(self.executor, ThreadPoolExecutor | None):
            return self._open_local(order)
        from odsql.execution import cluster, remote

        with ExitStack() as resources:
            resources.enter_context(cluster.quiet_about_connections())
            executor: Any = self.executor
            if self.scheduler is not None:
                executor = resources.enter_context(cluster.connected(self.scheduler))
            client = getattr(executor, "_client", executor)  # Dask's executor, or the client itself
            if not hasattr(client, "nthreads"):
                start = remote.starter(executor, order, resources)
                return FuturePool(start, self._size(), resources.pop_all())
            executor = client.get_executor() if executor is client else executor
            start = remote.starter(executor, replace(order, threads=1), resources)
            resources.enter_context(cluster.showing_notices(client))
            fixed = self.workers if self.workers > 1 else None
            return cluster.ClusterPool(client, start, resources.pop_all(), fixed)

    def _open_local(self, order: Order) -> Pool:
        resources = ExitStack()
        threads = self.executor or resources.enter_context(
            ThreadPoolExecutor(self.workers, "odsql")
        )
        workers = Workers(order)
        resources.callback(workers.close)
        submit: Callable[..., Any] = threads.submit
        return FuturePool(partial(submit, workers.evaluate), self._size(), resources)

    def _size(self) -> int:
        """The standard executors, loky's and mpi4py's tell their size, though not publicly."""
        own = getattr(self.executor, "_max_workers", getattr(self.executor, "num_workers", None))
        return own if self.workers == 1 and isinstance(own, int) else self.workers
