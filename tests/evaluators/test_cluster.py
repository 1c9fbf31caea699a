"""A real Dask scheduler with real workers."""

import socket
from contextlib import closing

import pytest
from distributed import Client

from odsql.errors import InputError, OdsqlError
from odsql.evaluators import open_pool
from odsql.execution import remote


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

    monkeypatch.setattr("odsql.execution.cluster.CONNECT_SECONDS", 1)
    with closing(open_pool(model(**hostile), scheduler=cluster.address)) as pool:
        pool.submit(0, {"a": "hang"})
        until(lambda: noted("calls").count("hang") == 3)
        cluster.scheduler.kill()
        with pytest.raises(OdsqlError, match="cannot evaluate"):
            gather(pool, 1)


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
