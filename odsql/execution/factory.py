"""The choice of a pool for the place where evaluations are to run."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

from odsql.errors import InputError
from odsql.execution import cluster
from odsql.execution.base import Evaluate, Job, Pool
from odsql.execution.pools import FuturePool, InlinePool
from odsql.execution.process import thread_share
from odsql.execution.workers import Workers


@dataclass(frozen=True)
class Placement:
    """Where evaluations run: on local workers, a Dask scheduler or the user's executor."""

    workers: int = 1
    """With a scheduler or an executor, a number above 1 overrides their own size."""
    scheduler: str | None = None
    executor: Executor | None = None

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
        return self == Placement() or isinstance(self.executor, ThreadPoolExecutor)

    def open_in_process(self, evaluate: Evaluate) -> Pool:
        """Open a pool that calls `evaluate` in the calling thread, or in the executor's threads."""
        if self.executor is None:
            return InlinePool(evaluate)
        submit = self.executor.submit
        return FuturePool(lambda _, inputs: submit(evaluate, inputs, None), self._size, ExitStack())

    def open(self, job: Job, timeout: float | None) -> Pool:
        """Open a pool that runs `job` in worker processes, for at most `timeout` seconds each."""
        with ExitStack() as resources:
            executor = self.executor
            if self.scheduler is not None:
                client = executor = cluster.connect(self.scheduler)
                resources.callback(client.close, timeout=2)
            if executor is not None and not isinstance(executor, ThreadPoolExecutor):
                return self._open_remote(executor, job, timeout, resources)
            workers = Workers(job, timeout, thread_share(self._size()))
            threads = executor or resources.enter_context(ThreadPoolExecutor(self.workers, "odsql"))
            resources.callback(workers.close)
            submit: Callable[..., Any] = threads.submit
            return FuturePool(partial(submit, workers.evaluate), self._size, resources.pop_all())

    def _open_remote(
        self, executor: Any, job: Job, timeout: float | None, resources: ExitStack
    ) -> Pool:
        from odsql.execution.remote import remote_pool

        client = getattr(executor, "_client", executor)  # Dask's executor, or the client itself
        size: Callable[[], int] = self._size
        threads = thread_share(size())
        if hasattr(client, "nthreads"):
            executor = client.get_executor(pure=False) if executor is client else executor
            size = size if self.workers > 1 else cluster.ClusterSize(client)
            threads = 1
        return remote_pool(executor, job, timeout, threads, size, resources)

    def _size(self) -> int:
        """The standard executors, loky's and mpi4py's tell their size, though not publicly."""
        own = getattr(self.executor, "_max_workers", getattr(self.executor, "num_workers", None))
        return own if self.workers == 1 and isinstance(own, int) else self.workers
