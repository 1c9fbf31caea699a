import json
import os
import sys
from contextlib import closing
from pathlib import Path

import pytest

from odsql.errors import InputError, OdsqlError
from odsql.evaluators import check_model, open_pool, reread_outputs, write_inputs
from odsql.execution import pools

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs are shell scripts")


def sh(script):
    return ["sh", "-c", script]


def test_values_reach_a_program_as_text(model, run, tmp_path):
    nasty = "a b; touch {{here}}/x $(id) 'é\" *"
    (result,) = run(model(command=["printf", "x = 1\n%s", "{{a}}"]), nasty)
    folder = Path(result.folder)
    assert (folder / "stdout.txt").read_text("utf-8") == f"x = 1\n{nasty}"
    assert json.loads((folder / "input.json").read_bytes()) == {"a": nasty}
    assert folder.parent == tmp_path / "folders"


def test_templates(model, write, tmp_path):
    write(
        "decks/deck.inp",
        b"\xef\xbb\xbf{{depth}} {{ Depth:8.3f }} {{n}} {{whole:d}} {{flag}} {{tube}}\r\n"
        b'{{tube.wall t:.1e}} \xb0C {{1, 2}, {3, 4}} {"n":{{n}}} {{"{{"}}n}}',
    )
    names = ("depth", "n", "whole", "flag", "tube.name", "tube.wall t")
    deck = model(names, keys={"tube": "name"}, manual=True, templates=["decks/deck.inp"])
    check_model(deck)
    inputs = {"depth": 0.3, "n": 8, "whole": 4.0, "flag": True, "tube": {"name": "é", "wall t": 3}}
    write_inputs(deck, inputs, tmp_path / "new/1")
    assert (tmp_path / "new/1/deck.inp").read_bytes() == (
        b'0.3    0.300 8 4 true \xc3\xa9\n3.0e+00 \xb0C {{1, 2}, {3, 4}} {"n":8} {{n}}'
    )
    assert repr(json.loads((tmp_path / "new/1/input.json").read_bytes())) == repr(inputs)


def test_a_template_may_be_the_program(model, run, write):
    write("go.sh", "#!/bin/sh\r\necho x = {{a}}\r\n").chmod(0o755)
    script = model(command=["./go.sh"], templates=["go.sh"])
    check_model(script)
    assert run(script, 5)[0].outputs == {"x": 5}


def test_values_that_cannot_be_rendered(model, run):
    (empty,) = run(model(("a.b",), command=["echo", "{{a.b}}"]), {"a": {"b": None}})
    assert "cell in the table is empty" in empty.error
    with pytest.raises(InputError, match="does not fit its value, 'S235'"):
        run(model(command=["echo", "{{a:.2f}}"]), "S235")


def test_commands_run_in_order_until_one_fails(model, run):
    steps = [sh("echo x = 1; echo {{a}} > f"), sh("exit $(cat f)"), sh("touch last; echo y = 2")]
    good, bad = run(model(commands=steps), 0, 4)
    assert good.outputs == {"x": 1, "y": 2}
    assert bad.error == "sh exited with status 4.\nx = 1"
    assert not Path(bad.folder, "last").exists()


def test_a_failure_keeps_only_the_end_of_a_flood(model, run):
    flood = r"yes noise | head -c 3000000 >&2; printf '\n\377\000 the end' >&2; exit 1"
    (result,) = run(model(command=sh(flood)), 1)
    assert result.error.startswith("sh exited with status 1.\nnoise")
    assert result.error.endswith("\ufffd the end")
    assert len(result.error) < 4200


def test_a_file_beside_the_problem_gets_advice(model, run, write):
    write("deck.txt", "x = 1")
    assert "did you mean {{here}}/deck.txt?" in run(model(command=["cat", "deck.txt"]), 1)[0].error


def test_every_attempt_has_a_fresh_folder(model, run, tmp_path):
    script = "test ! -e mark && touch mark && sleep 0.1 && echo x = {{a}}; exit {{a}}"
    results = run(model(command=sh(script), retries=1), 0, 0, 1, workers=3)
    assert [result.status for result in results] == ["ok", "ok", "failed"]
    assert results[2].error.endswith("x = 1")
    assert len(list((tmp_path / "folders").iterdir())) == 4


def test_keep_failed(model, run, tmp_path):
    good, bad = run(model(command=sh("echo x = 1; exit {{a}}"), keep="failed"), 0, 1)
    assert good.folder is None
    assert list((tmp_path / "folders").iterdir()) == [Path(bad.folder)]


def test_a_busy_licence_server_is_tried_again(model, run, monkeypatch, noted, tmp_path):
    monkeypatch.setattr(pools, "WAITS", (0.01, 0.01))
    script = """
        echo . >> {{here}}/{{a}}
        [ $(wc -l < {{here}}/{{a}}) -lt {{a}} ] && echo All licences are in use || echo x = 1
    """
    third, never = run(model(command=sh(script), retry_on="licences? are"), 3, 9)
    assert (third.status, never.status, len(noted("9"))) == ("ok", "deferred", 3)
    assert list((tmp_path / "folders").iterdir()) == [Path(third.folder)]


def test_new_outputs_are_reread(model, run):
    command = sh("echo x = 1; echo took 12 steps; echo 2.5D0 > y.txt")
    folder = run(model(command=command), 1)[0].folder
    outputs = {"x": {}, "steps": {"pattern": r"took (\d+)"}, "y": {"file": "y.txt"}}
    later = model(command=command, outputs=outputs)
    assert reread_outputs(later, folder) == {"x": 1, "steps": 12, "y": 2.5}
    with pytest.raises(InputError, match="no longer there"):
        reread_outputs(later, folder + "-gone")


def test_rereading_mends_a_wrong_pattern_but_not_a_crash(model, run):
    command = sh("echo x = 1; exit {{a}}")
    misread, crashed = run(model(command=command, outputs={"x": {"pattern": "X"}}), 0, 1)
    assert misread.status == "failed"
    assert reread_outputs(model(command=command), misread.folder) == {"x": 1}
    with pytest.raises(InputError, match="did not finish"):
        reread_outputs(model(command=command), crashed.folder)


def test_a_missing_program_is_no_failed_variant(model, run):
    with pytest.raises(InputError, match="Cannot start no-such-solver"):
        run(model(command=["no-such-solver"]), 1)


def test_python_is_found_without_a_path(model, run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert run(model(command=["python", "-c", "print('x = 1')"]), 1)[0].outputs == {"x": 1}


def test_an_unwritable_folder_is_no_failed_variant(model, run, write):
    write("folders", "a file stands in the way")
    with pytest.raises(OdsqlError, match="Cannot use the evaluation folder"):
        run(model(command=["true"]), 1)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(
    "script", ["cat input.json > /dev/full", 'ln -s /dev/full "$PWD.probe"; echo x = 1']
)
def test_a_full_disk_is_no_failed_variant(model, run, script):
    with pytest.raises(OdsqlError, match="No space left on device"):
        run(model(command=sh(script)), 1)


def test_a_fault_does_not_swallow_finished_results(model, until, tmp_path):
    with closing(open_pool(model(command=["{{a}}", "x = 1"]))) as pool:
        for ticket, program in enumerate(["echo", "no-such-solver", "echo"]):
            pool.submit(ticket, {"a": program})
        until(lambda: len(list(tmp_path.glob("folders/*/"))) == 3)
        assert pool.collect(0)[0][1].outputs == {"x": 1}
        with pytest.raises(InputError):
            pool.collect(0), pool.collect(0)
