"""Ways to act in the middle of a run, and to leave its results in the journal."""

from pathlib import Path

import duckdb
import pytest


@pytest.fixture
def during(study_of):
    """Runs G, and calls `action` in place of the wait for the evaluation number `call`."""

    def run(call, action, sections=(), **options):
        done = []

        def model(a, b):
            if len(study_of.calls) == call and not done:
                done.append(True)
                action(study)
            return {"f": a + b, "g": 2 - a + b}

        study = study_of(model, **dict(sections))
        result = study.run(**options)
        assert done
        return study, result

    return run


@pytest.fixture
def crashed(study_of, folder, monkeypatch):
    """Leaves the files as a kill does: a study with one result, and the other eight journalled."""

    monkeypatch.setattr("odsql.store.file.PATIENCE", 0.1)

    def make():
        study = study_of()
        study.run(budget=1)
        with duckdb.connect(study.path, read_only=True):
            study.run()
        assert Path("g.duckdb.journal").stat().st_size
        study_of.calls.clear()
        return study, Path("g.duckdb.journal")

    return make
