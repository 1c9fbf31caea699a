"""`odsql watch` beside a real run."""

import http.client
import os
import signal
import socket
import sys
from urllib.parse import urlsplit

import duckdb
import psutil
import pytest

import odsql

DASH = "\N{EN DASH}"


def get(url, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request(method, f"{path}?{urlsplit(url).query}", headers=headers)
    reply = connection.getresponse()
    return reply.status, reply.read().decode()


def test_the_page_follows_a_run_and_keeps_what_the_reader_set(g_files, spawn, until, open_page):
    fails = "    if (a, b) == (1, 2):\n        raise RuntimeError('no <b>mesh')\n    return"
    g_files.edit("    return", fails, "model.py")
    g_files.hold(5)
    run = spawn("run", "--method", "enumerate")
    until(lambda: len(g_files.calls) == 5)
    watch = spawn("watch")
    url = watch.stdout.readline().strip()
    listening = [c.laddr for c in psutil.Process(watch.pid).net_connections() if not c.raddr]
    assert listening == [("127.0.0.1", urlsplit(url).port)]

    page = open_page(url)
    until(lambda: "4 evaluated and 0 reused, of at most 9" in page.text("#progress"))
    assert "Hypervolume" not in page.text("#progress")
    assert "a=1 b=1 for" in page.text(".in-flight")
    assert page.table()["design"] == ["#1", "#4"]
    page.tab.get_by_role("checkbox", name="Shortlist #4").check()
    page.drag("[data-chart=front] path.background", (0.01, 0.3), (0.99, 0.99))
    page.tab.click("th:has-text('score') button")
    slider = page.tab.get_by_role("slider", name="Weight of f")
    slider.press("Home")

    g_files.release(5)
    assert run.wait() == 0
    until(lambda: "No run is under way" in page.text("#progress"))
    until(lambda: "9 evaluations made" in page.text(".facts"))
    until(lambda: "no <b>mesh" in page.text(".failed"))
    # Of the new results, only the fifth lies in the box. The seventh is now the best in g.
    until(lambda: [mark["id"] for mark in page.marks("front") if mark["fill"] == "#e69f00"] == [7])
    assert page.table()["design"] == ["#4", "#1", "#2", "#5"]
    assert len(page.marks("front", "rect")) == 1
    assert page.texts(".shortlist thead .text") == ["#4"]
    assert slider.evaluate("(it) => [it.value, it === document.activeElement]") == ["0", True]
    assert "--weight f=0 " in page.text(".command")

    page.close()
    watch.send_signal(signal.SIGINT)
    assert watch.wait() == 0


def test_a_chart_that_was_out_of_sight_catches_up(study_of, open_page, until):
    study = study_of()
    study.run(more=2)
    with study.watch() as live:
        page = open_page(live.url, viewport={"width": 1300, "height": 300})
        study.run()
        until(lambda: "9 evaluations made" in page.text(".facts"))
        page.place("[data-chart=grid]")
        until(lambda: sum("amount" in mark for mark in page.marks("grid", "rect")) == 9)
        page.close()


def test_a_killed_run_is_shown_as_stopped_throughout_the_page(g_files, spawn, until):
    g_files.hold(5)
    run = spawn("run", "--method", "enumerate")
    until(lambda: len(g_files.calls) == 5)
    with odsql.Study().watch() as live:
        assert "still looking for a better one" in get(live.url)[1]
        run.kill()
        run.wait()
        page = get(live.url)[1]
    assert "The run has stopped without finishing" in page
    assert "the search was interrupted" in page
    assert "still looking" not in page


@pytest.mark.slow
def test_it_only_reads_and_answers_only_this_machine(study_of, folder):
    study = study_of()
    study.run(more=2)

    def files():
        return {path.name: path.stat().st_mtime_ns for path in folder.iterdir()}

    before = files()
    with study.watch() as live:
        status, page = get(live.url)
        assert (status, "2 evaluations made" in page) == (200, True)
        assert get(live.url, Host="localhost:8050")[0] == 200
        for path in ("/", "/progress", "/contents"):
            for host in ("other.test", f"localhost.other.test:{live.port}", ""):
                status, page = get(live.url, path, Host=host)
                assert (status, "evaluation" in page) == (403, False)
            for stranger in (live.url.partition("?")[0], live.url[:-1], f"{live.url}%C3%A9"):
                status, page = get(stranger, path)
                assert (status, "evaluation" in page) == (403, False)
        assert get(live.url, method="HEAD") == (200, "")
        assert get(live.url, f"/{study.path.name}")[0] == 404
        assert get(live.url, method="POST")[0] == 501
        assert files() == before

        duckdb.connect(study.path).close()  # A writer needs the file to itself.
        study.run()
        assert "9 evaluations made" in get(live.url)[1]
        with pytest.raises(odsql.OdsqlError, match=f"Cannot serve on port {live.port}"):
            study.watch(port=live.port)

        study.path.unlink()
        page = get(live.url)[1]
        assert "9 evaluations made" in page
        assert "may be out of date. There is no study" in page
    with socket.socket() as client, pytest.raises(ConnectionRefusedError):
        client.connect(("127.0.0.1", live.port))


@pytest.mark.slow
def test_it_waits_for_the_study_and_shows_a_stalled_connection(g_files, spawn, open_page, command):
    watch = spawn("watch")
    page = open_page(watch.stdout.readline().strip())
    assert "The page waits for a run to make one" in page.text("#progress")
    command("run", "--method", "enumerate")
    page.tab.wait_for_selector("[data-chart=front] svg")
    page.tab.wait_for_selector("#progress:has-text('has checked every admissible design')")
    assert page.tab.title().startswith("g ")

    psutil.Process(watch.pid).suspend()
    page.tab.wait_for_selector("#offline", timeout=10_000)
    psutil.Process(watch.pid).resume()
    page.tab.wait_for_selector("#offline", state="hidden")


@pytest.mark.skipif(sys.platform == "win32", reason="BROWSER is split as a POSIX shell would")
def test_opening_a_browser_keeps_the_token_off_its_command_line(folder, spawn):
    code = "import sys, urllib.request as u; print(sys.argv[1], u.urlopen(sys.argv[1]).read())"
    show = f'{sys.executable} -c "{code}" %s'
    watch = spawn("watch", "--open", env=os.environ | {"BROWSER": show})
    url, (argument, content) = (
        watch.stdout.readline().strip(),
        watch.stdout.readline().split(" ", 1),
    )
    assert "token" not in argument
    assert url in content


@pytest.mark.slow
def test_it_waits_for_a_stage(study_of):
    study = study_of(stages=[{"vary": ["a"], "start": {"b": 1}}, {"vary": ["b"]}])
    study.stage(1)
    with study.watch(stage=2) as live:
        assert "Stage 2 has not run yet" in get(live.url)[1]
        study.stage(2)
        assert "Recommended design of stage 2" in get(live.url)[1]


@pytest.mark.slow
def test_the_panel_says_how_a_run_ended_and_only_a_run_has_time_left(study_of):
    study = study_of(lambda a, b: {"f": a / 0})
    study.run()
    with study.watch() as live:
        page = get(live.url)[1]
        assert "The run has stopped because its evaluations failed" in page
        assert "Traceback" in page

        study_of.function = lambda a, b: {"f": a + b, "g": 2 - a + b}
        study.run(method="sample", budget=9, more=2, retry_failed=True)
        assert "Time left" not in get(live.url)[1] + str(study.summary().advice)


@pytest.mark.slow
def test_a_resumed_run_has_one_time_left_and_its_bar_starts_where_it_was(g_files, spawn, until):
    study = odsql.Study(problem="odsql.toml")
    study.run(method="sample", budget=3)
    g_files.hold(6)
    spawn("run", "--method", "sample", "--budget", "8", "--time-limit", "600")
    with study.watch() as live:
        until(lambda: '<progress max="8" value="5"' in get(live.url)[1])
        assert get(live.url)[1].count("Time left") == 1
    assert 0 < study.summary().advice.seconds_left <= 600
    g_files.release(6)


@pytest.mark.slow
def test_a_shortlist_and_a_brush_never_come_to_mean_something_else(study_of, open_page, until):
    def model(a, b, load):
        return {"f": load * (a + b), "g": 2 - a + b, "h": b - a}

    def shortlist():
        return page.texts(".shortlist thead .unit"), page.texts(".shortlist td .text")

    study = study_of(model, parameters={"load": 1})
    study.run()
    with study.watch() as live:
        page = open_page(live.url)
        page.tab.get_by_role("checkbox", name="Shortlist #7").check()
        page.drag("[data-chart=front] path.background", (0.01, 0.3), (0.99, 0.99))
        assert shortlist() == (["on the front"], ["2", "0", "2", "0", "-2"])

        study_of(model, parameters={"load": 5}).run(more=1)
        until(lambda: shortlist()[0] == ["not among the present results"])
        assert shortlist()[1] == [DASH, DASH, "2", "0", DASH]

        study.path.unlink()
        variables, objectives = {"b": [0, 1, 2], "a": [0, 1, 2]}, {"f": "min", "h": "min"}
        study_of(model, parameters={"load": 5}, variables=variables, objectives=objectives).run()
        until(lambda: page.texts(".shortlist thead .text") == ["#3"])
        assert shortlist() == (["on the front"], ["10", "-2", "0", "2", "0"])
        assert "Selected" not in page.text(".status")
        page.close()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--port 70000", "no port 70000"),
        ("--stage 2", "no stage 2"),
    ],
)
def test_refusals(beams, command, arguments, message):
    assert message in command("watch", "--db", beams.path, *arguments.split(), status=2).err
