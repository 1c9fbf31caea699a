"""Choosing the pool that fits an evaluator and the place where it is to run."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from odsql.errors import InputError
from odsql.evaluators import cluster
from odsql.evaluators.base import Job, Model, Pool
from odsql.evaluators.command import CommandJob
from odsql.evaluators.crew import Crew
from odsql.evaluators.function import FunctionJob, LiveFunction, NamedFunction, PickledFunction
from odsql.evaluators.pools import FuturePool, InlinePool, RetryingPool
from odsql.evaluators.values import declared_outputs
from odsql.evaluators.worker import thread_share


def open_pool(
    model: Model,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Pool:
    """A pool on local workers, a Dask scheduler or an executor. The caller must close it.

    With a scheduler or an executor, `workers` above 1 overrides their own size. An evaluator that
    cannot be loaded raises `InputError`, here or from `collect`.
    """
    if workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    if scheduler is not None and executor is not None:
        raise InputError("Give a scheduler or an executor, not both.")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor is {executor!r}. Give a concurrent.futures.Executor.")
    if model.spec.manual:
        raise InputError("This problem is evaluated by hand. Use `odsql ask` and `odsql tell`.")
    if model.spec.table is not None:
        from odsql.evaluators.table import Lookup

        lookup = Lookup(model)
        lookup.warn_of_unmatched()
        return RetryingPool(InlinePool(lookup), retries=0)
    with ExitStack() as resources:
        if scheduler is not None:
            client = executor = cluster.connect(scheduler)
            resources.callback(client.close, timeout=2)
        if executor is None or isinstance(executor, ThreadPoolExecutor):
            pool = _local_pool(model, workers, executor, resources)
        else:
            pool = _remote_pool(model, workers, executor, resources)
    return RetryingPool(pool, model.spec.retries)


def _local_pool(model: Model, workers: int, threads: Executor | None, resources: ExitStack) -> Pool:
    """A callable stays in this process unless it must be timed or needs processes of its own."""
    size = _size(threads, workers)
    function = model.spec.python
    if callable(function) and model.spec.timeout is None and (threads or workers == 1):
        evaluate = _function_job(model, LiveFunction(function)).load()
        if threads is None:
            return InlinePool(evaluate)
        submit = threads.submit
        return FuturePool(lambda _, inputs: submit(evaluate, inputs, None), size, ExitStack())
    crew = Crew(_job(model), model.spec.timeout, thread_share(size()))
    threads = threads or resources.enter_context(ThreadPoolExecutor(workers, "odsql"))
    resources.callback(crew.close)
    submit = threads.submit
    return FuturePool(
        lambda name, inputs: submit(crew.evaluate, name, inputs), size, resources.pop_all()
    )


def _remote_pool(model: Model, workers: int, executor: Any, resources: ExitStack) -> Pool:
    from odsql.evaluators.remote import remote_pool

    client = getattr(executor, "_client", executor)  # Dask's executor, or the client itself
    size = _size(executor, workers)
    threads = thread_share(size())
    if hasattr(client, "nthreads"):
        executor = client.get_executor(pure=False) if executor is client else executor
        size = size if workers > 1 else cluster.ClusterSize(client)
        threads = 1
    return remote_pool(executor, _job(model), model.spec.timeout, threads, size, resources)


def _size(executor: Executor | None, workers: int) -> Callable[[], int]:
    """The standard executors, loky's and mpi4py's tell their size, though not publicly."""
    own = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    size = own if workers == 1 and isinstance(own, int) else workers
    return lambda: size


def _job(model: Model) -> Job:
    function = model.spec.python
    if function is None:
        return CommandJob.of(model)
    if isinstance(function, str):
        return _function_job(model, NamedFunction.of(function, model.here))
    return _function_job(model, PickledFunction.of(function))


def _function_job(model: Model, function: NamedFunction | PickledFunction | LiveFunction) -> Job:
    return FunctionJob(function, model.names, declared_outputs(model), model.spec.retry_on)
