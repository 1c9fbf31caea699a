"""Public names stay for good, and each is on a list.

The lists are the files in `names/`, whose lines read `KIND | NAME | PART PART ...`. `released.txt`
is never edited. A feature lists its new names in a file of its own, and may add parts to a name
that another file has. A failing test prints the lines to add.
"""

import dataclasses
import inspect
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pytest

import odsql
from odsql.examples import hall
from odsql.problem.names import is_reserved
from odsql.truss import Truss, Tube, size

LISTS = Path(__file__).with_name("names")
MODULES = ("odsql.truss", "odsql.examples.hall", "odsql.optuna")
"""The import paths that the manual shows, besides `odsql` itself."""


def read_lists(*paths):
    names = defaultdict(lambda: defaultdict(list))
    for path in paths:
        for line in filter(None, path.read_text(encoding="utf-8").splitlines()):
            kind, name, parts = (field.strip() for field in line.split("|"))
            names[kind][name] += parts.split()
    return names


def missing_from(names, others):
    """The lines that `others` has and `names` lacks."""
    return [
        f"{kind} | {name} | {' '.join(lacking)}".rstrip()
        for kind in others
        for name, parts in others[kind].items()
        for have in [names.get(kind, {}).get(name)]
        for lacking in [[part for part in parts if part not in (have or ())]]
        if lacking or have is None
    ]


def arguments(thing, *kinds):
    if not callable(thing) or (isinstance(thing, type) and issubclass(thing, Exception)):
        return []
    parameters = inspect.signature(thing).parameters.values()
    return [p.name for p in parameters if p.name != "self" and (not kinds or p.kind in kinds)]


def callables():
    """Every public function, class and method, by its dotted name."""
    found = {"Problem.load": odsql.Problem.load, "Truss.analyse": Truss.analyse}
    for module in map(import_module, ("odsql", *MODULES)):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for kind in (odsql.Study, odsql.Table):
        members = (name for name in vars(kind) if not name.startswith("_"))
        found |= {f"{kind.__name__}.{name}": getattr(kind, name) for name in members}
    return found


def fields(thing):
    """The public attributes of a returned object, without those of any Table."""
    declared = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    names = dict.fromkeys([*(field.name for field in declared), *dir(thing)])
    inherited = dir(odsql.Table) if isinstance(thing, odsql.Table) else ()
    return [name for name in names if not name.startswith("_") and name not in inherited]


def returned(folder):
    """The fields of each kind of object that a call returns, and the columns of each table."""
    problem = odsql.Problem(
        name="s",
        variables={"x": [1, 2, 3]},
        objectives={"f": "min", "g": "min"},
        constraints={"low": "f <= 2"},
        evaluator=lambda x: {"f": x, "g": 4 - x},
    )
    study, progress = odsql.Study(folder / "s.duckdb", problem), []
    asked = study.ask(1, method="enumerate")
    told = study.tell([{**asked[0], "f": 1, "g": 3}])
    result = study.run(method="enumerate", progress=progress.append)
    choice, summary = study.choose(), study.summary()
    bar = Truss([(0, 0), (1, 0)], [(0, 1)], modulus=2e8, fixed=[(1, 1), (0, 1)])
    design = size(bar, [tube := Tube(0.06, 0.003)], [[(0, 0), (1, 0)]], strength=2e5)
    objects = {
        "StageResult": result,
        "progress": progress[-1],
        "tell": told,
        "choose": choice,
        "summary": summary,
        "why": study.why({"x": 1}),
        "Tube": tube,
        "Truss": bar,
        "Design": design,
        "Response": design.response,
    }
    tables = {
        "check": study.check(),
        "ask": asked,
        "evaluate": study.evaluate({"x": 1}),
        "front": result.front,
        "choose": choice,
        "choose.weight_ranges": choice.weight_ranges,
        "choose.baseline": choice.baseline,
        "summary.points": summary.points,
        "summary.angles": summary.angles,
        "summary.constraints": summary.constraints,
        "compare": study.compare(),
        "status": study.status(),
    }
    roof = {"p": 8, "h": 2.4, "t": 5, "s": 1}
    details = hall.details(**roof)
    columns = {name: table.columns for name, table in tables.items()}
    columns |= {"hall.analyse": hall.analyse(**roof), "hall.details": details}
    columns |= {f"hall.{name}": part[0] for name, part in details.items() if "." not in name}
    # A Problem has further attributes, which are odsql's own.
    documented = [name for name in ("name", "size", "study_path") if hasattr(problem, name)]
    return {
        "fields": {"Problem": documented} | {name: fields(each) for name, each in objects.items()},
        "columns": {
            name: [column.replace(" ", "_") for column in each if column not in ("x", "f", "g")]
            for name, each in columns.items()
        },
    }


@pytest.fixture(scope="module")
def present(surface, tmp_path_factory):
    python = {name: arguments(thing) for name, thing in callables().items()}
    return surface | {"python": python} | returned(tmp_path_factory.mktemp("names"))


def test_no_listed_name_is_gone(present):
    gone = missing_from(present, read_lists(*LISTS.glob("*.txt")))
    assert not gone, "These public names are gone:\n" + "\n".join(gone)


def test_every_public_name_is_listed(present):
    new = missing_from(read_lists(*LISTS.glob("*.txt")), present)
    assert not new, f"Add these lines to a file in {LISTS}:\n" + "\n".join(new)


def test_positional_arguments_keep_their_places():
    now = callables()
    for name, released in read_lists(LISTS.with_name("positions.txt"))["positional"].items():
        positional = arguments(now[name], inspect.Parameter.POSITIONAL_OR_KEYWORD)
        assert positional[: len(released)] == released, name


def test_a_view_takes_no_name_that_a_problem_may_use(surface):
    columns = {column for view in surface["views"].values() for column in view}
    assert [column for column in columns if not is_reserved(column)] == []
