"""A real Dask scheduler with real workers."""

import logging
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import dask
import pytest
from distributed import Client, LocalCluster

import odsql
from odsql.errors import InputError, OdsqlError
from odsql.evaluators import open_pool
from odsql.execution import remote

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Dask does not start under Wine")


@pytest.mark.parametrize("hostile", ["python"], indirect=True)
def test_the_life_of_a_cluster(
    cluster, model, hostile, gather, run, until, noted, running, write, monkeypatch, caplog
):
    """One cluster for all, since it takes seconds to start."""
    # As if the workers were on other machines, with only the scheduler between.
    monkeypatch.setattr(remote, "_machine", lambda: ("elsewhere", 0))
    with closing(open_pool(model(**hostile), scheduler=cluster.address)) as pool:
        assert pool.capacity == 1
        assert "no workers" in caplog.text
        pool.submit(0, {"a": "wait"})
        first = cluster.add_worker()
        until(lambda: noted("pids"))
        cluster.add_worker(threads=2)
        until(lambda: pool.capacity == 3)

        first.kill()
        until(lambda: len(noted("pids")) == 2 and not running(noted("pids")[:1]))
        pool.submit(1, {"a": "segfault"})
        assert "SIGSEGV" in gather(pool, 1)[0].error
        write("go", "")
        assert gather(pool, 1)[0].outputs["x"] == "wait"
        assert noted("calls") == ["wait", "wait", "segfault"]
        until(lambda: pool.capacity == 2)

        pool.submit(2, {"a": "hang"})
        until(lambda: len(noted("pids")) == 5)
    until(lambda: not running(noted("pids")[2:]))

    (late,) = run(model(**hostile, timeout=1), "hang", scheduler=str(cluster.file))
    assert late.status == "timeout"
    assert not running(noted("pids")[5:])

    with Client(cluster.address, set_as_default=False) as client:
        for executor in (client, client.get_executor()):
            doubled = run(model(python=lambda a: {"x": 2 * a}), 4, executor=executor)
            assert doubled[0].outputs == {"x": 8}
        run(model(**hostile, retries=2), "exit", executor=executor)
        assert noted("calls").count("exit") == 3
    with pytest.raises(OdsqlError, match="client is closed"):
        run(model(**hostile), "fine", executor=client)

    monkeypatch.setattr("odsql.execution.cluster.CONNECT_SECONDS", 1)
    with closing(open_pool(model(**hostile), scheduler=cluster.address)) as pool:
        pool.submit(0, {"a": "hang"})
        until(lambda: noted("calls").count("hang") == 3)
        caplog.clear()
        monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
        cluster.scheduler.kill()
        with pytest.raises(OdsqlError, match="is lost, so the cluster cannot evaluate"):
            gather(pool, 1)
    assert not caplog.text


ADAPTIVE = """
import os, time
def analyse(a):
    with open("started", "a") as started:
        print(a, file=started)
    while not os.path.exists("go"):
        time.sleep(0.02)
    return {"f": a, "g": -a}
"""


@pytest.mark.slow
def test_an_adaptive_cluster_grows_and_replaces_retired_workers(folder, write, until, noted):
    """Each evaluation waits, so the run ends only if three workers come, and then three more."""
    write("model.py", ADAPTIVE)
    problem = odsql.Problem(
        name="adaptive",
        variables={"a": list(range(6))},
        objectives={"f": "min", "g": "min"},
        evaluator={"python": "model.py:analyse"},
    )
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "0.1s"}),
        LocalCluster(n_workers=0, processes=False, protocol="tcp", **options) as cluster,
        Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        cluster.adapt(maximum=3, interval="100ms")

        def retire_all():
            try:
                until(lambda: len(noted("started")) == 3)
                client.retire_workers(list(client.nthreads()), close_workers=True)
                until(lambda: len(noted("started")) == 6)
            finally:
                write("go", "")

        retiring = thread.submit(retire_all)
        with odsql.Study(problem=problem) as study:
            result = study.run(method="enumerate", scheduler=cluster.scheduler_address)
        retiring.result()
        until(lambda: not cluster.scheduler.tasks)
    assert (result.evaluated, result.failed) == (6, 0)
    assert sorted(noted("started")) == sorted("012012345")


def test_no_scheduler(model, monkeypatch, tmp_path):
    monkeypatch.setattr("odsql.execution.cluster.CONNECT_SECONDS", 0.3)
    echo = model(command=["echo"])
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(OdsqlError, match="No Dask scheduler answers"):
            open_pool(echo, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    with pytest.raises(InputError, match="no scheduler's address"):
        open_pool(echo, scheduler="tcp://127.0.0.1:port")
    with pytest.raises(InputError, match="no scheduler file"):
        open_pool(echo, scheduler=str(tmp_path / "none.json"))
