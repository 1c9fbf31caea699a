"""Telling the views that odsql made from the user's own tables and views."""

from collections.abc import Mapping
from typing import Any

from odsql import sql
from odsql.errors import InputError
from odsql.problem.problem import Problem

FACT = "catalogue_views"
"""The fact that lists every view of a catalogue that the study has had."""
LATER_VIEWS = ("designs", "picks", "curves")
"""The views that earlier formats lack, whose names a user may have given to something else."""


def catalogue_views(problem: Problem) -> list[str]:
    return [f"catalogue_{name}".lower() for name in problem.catalogues]


def users_objects(engine: sql.Connection, facts: Mapping[str, Any]) -> dict[str, str]:
    """Return the kind of each of the user's objects in the attached study that is named alike."""
    names = {"own": facts.get(FACT, []), "later": LATER_VIEWS}
    return dict(engine.execute(sql.query("store/users_objects"), names).fetchall())


def refuse_clashes(engine: sql.Connection, facts: Mapping[str, Any], problem: Problem) -> None:
    """Refuse a problem whose views would take the place of something of the user's."""
    taken = users_objects(engine, facts) if problem.catalogues else {}
    for variable, name in zip(problem.catalogues, catalogue_views(problem), strict=True):
        if name in taken:
            raise InputError(
                f"The catalogue of '{variable}' needs a view named {name}, but you have a "
                f"{taken[name]} of that name in the study. Rename the variable, or your "
                f'{taken[name]}: odsql sql --write "alter {taken[name]} {name} rename to mine".'
            )
