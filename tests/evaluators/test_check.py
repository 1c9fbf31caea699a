import pytest

from odsql.errors import InputError
from odsql.evaluators import check_model

NAMES = ("depth", "tube.area")


@pytest.fixture(autouse=True)
def files(write):
    write("model.py", "raise SystemExit('never run')\ndef analyse(depth, tube): ...")
    write("package/__init__.py", "raise SystemExit('never run')")
    write("package/inner.py", "")
    write("broken.py", "def f(:")
    write("deck.inp", "first\n{{tube.aera}}\n")
    write("input.json", "{}")


def echo(*arguments, **keys):
    return {"command": ["{{python}}", *arguments], **keys}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"python": "model.py"}, "names no function"),
        ({"python": "modle.py:analyse"}, "Did you mean 'model.py'"),
        ({"python": "model.py:analyze"}, "Did you mean 'analyse'"),
        ({"python": "broken.py:f"}, "SyntaxError"),
        ({"python": "package.outer:f"}, "no module 'package.outer'"),
        ({"python": lambda depth: {}}, "unexpected keyword argument 'tube'"),
        ({"python": "model.py:analyse", "details": "model.py:draw"}, "no function 'draw'"),
        ({"python": "model.py:analyse", "templates": ["x"]}, "templates means nothing with python"),
        ({"python": "model.py:analyse", "outputs": {"x": {"file": "x"}}}, "a command's results"),
        ({"manual": True, "timeout": 3}, "timeout means nothing with manual"),
        ({"table": "none.csv"}, "none.csv"),
        ({"command": ["no-such-solver"]}, "cannot find the program 'no-such-solver'"),
        ({"command": ["python model.py"]}, "Give each argument as its own text"),
        ({"command": ["./model.py"]}, "write {{here}}/model.py"),
        ({"command": ["{{here}}/model.py"]}, "is not executable"),
        (echo("{{here}}/modle.py"), "Did you mean 'model.py'"),
        (echo("{{dept}}"), "{{dept}} is no input. Did you mean 'depth'"),
        (echo("{{tube}}"), "Did you mean 'tube.area'"),
        (echo("{{depth * 2}}"), "never a formula"),
        (echo("{{depth:%.3f}}"), "bad format"),
        (echo(templates=["deck.inp"]), "deck.inp, line 2: {{tube.aera}} is no input"),
        (echo(templates=["none.inp"]), "Cannot read the template"),
        (echo(templates=["input.json"]), "already holds input.json"),
        (echo(watch=["*.f90"]), "matches no file"),
        (echo(watch=[""]), "is no pattern"),
        (echo(outputs={"x": {"file": "../x"}}), "inside the evaluation's folder"),
        (echo(outputs={"x": {"take": "max"}}), "matches of a pattern"),
    ],
)
def test_faults(model, keys, message):
    with pytest.raises(InputError) as raised:
        check_model(model(NAMES, **keys))
    assert message in str(raised.value)


@pytest.mark.parametrize(
    "keys",
    [
        {"python": "model.py:analyse", "watch": ["package"]},
        {"python": "package.inner:f"},
        {"python": "odsql.errors:count"},
        {"python": lambda **inputs: {}},
        {"commands": [["{{python}}", "{{here}}/model.py", "{{here}}/new.log"], ["./built"]]},
    ],
)
def test_sound_models_pass_without_being_run(model, keys):
    assert check_model(model(NAMES, **keys)) is None


def test_only_a_cluster_needs_to_have_the_program(model):
    assert check_model(model(command=["no-such-solver"]), remote=True) is None
