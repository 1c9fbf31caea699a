"""What `reread` takes from the folders of jobs that odsql did not see finish."""

import shutil

import pytest

import odsql
from odsql.errors import InputError
from odsql.evaluators import reread_outputs

STRESS = {"stress": {"file": "job.out", "pattern": r"STRESS (\S+)"}}


@pytest.mark.parametrize(
    ("outputs", "name", "text", "stress"),
    [
        (STRESS, "job.out", "STRESS 20\nSTRESS 4", None),
        (STRESS, "job.out", "STRESS 20\r\nSTRESS 4".encode("utf-16"), None),
        (STRESS, "job.out", "STRESS 20\r\n".encode("utf-16"), 20),
        (STRESS, "job.out", "STRESS 20\nDone", 20),
        ({"stress": {"file": "job.out"}}, "job.out", "4", None),
        ({}, "stdout.txt", "stress = 4", None),
        ({}, "stdout.txt", '{"stress": 4}', 4),
        ({}, "output.json", '{\n"stress": 4}', 4),
    ],
)
def test_a_last_line_without_its_end(model, write, outputs, name, text, stress):
    solver, job = model(command=["solver"], outputs=outputs), write(f"job/{name}", text).parent
    assert reread_outputs(solver, job)["stress"] in (4, 20)
    if stress:
        assert reread_outputs(solver, job, saw_end=False) == {"stress": stress}
    else:
        with pytest.raises(InputError, match="has no end"):
            reread_outputs(solver, job, saw_end=False)


@pytest.mark.slow
def test_a_result_follows_its_folder(folder, write):
    problem = odsql.Problem(
        name="jobs",
        variables={"a": [1]},
        evaluator={"command": ["{{python}}"]},
        outputs=STRESS,
        objectives={"stress": "min"},
    )
    study = odsql.Study(problem=problem)
    study.ask(1, folders="jobs")

    def after(text, step):
        write("jobs/1/job.out", text)
        step()
        return study.sql("select status, stress from evaluations").rows

    assert after("STRESS 20\n", study.reread) == [("ok", 20)]
    assert after("STRESS 20\nSTRESS 400\n", study.run) == [("ok", 400)]
    assert after("Restarting\n", study.run) == [("pending", None)]
    assert after("STRESS 90\n", study.reread) == [("ok", 90)]
    shutil.rmtree(folder / "jobs")
    study.reread()
    assert study.sql("select stress from front").rows == [(90,)]
