"""From the user's `radius` to a radius for each axis of a stage."""

from collections.abc import Mapping

from odsql.errors import InputError, count
from odsql.problem.names import spelling
from odsql.problem.problem import Problem
from odsql.problem.spec import SearchSpec
from odsql.problem.stage import Stage
from odsql.search.registry import METHODS


def radii(problem: Problem, stage: Stage, search: SearchSpec) -> tuple[float, ...] | None:
    """Return the radius of each member that the stage varies, or None if the run has no sphere."""
    given = search.radius
    if given is None or not METHODS[search.method].follows_path:
        return None
    if isinstance(given, list):
        varied = list(dict.fromkeys(member.variable.name for member in stage.members))
        names = [member.name for member in stage.members] if len(given) > len(varied) else varied
        if len(given) != len(names):
            raise InputError(
                f"radius has {count(len(given), 'number')}, but stage {stage.number} varies "
                f"{', '.join(varied)}. Give one for each, or give them by name."
            )
        given = dict(zip(names, given, strict=True))
    if isinstance(given, Mapping):
        known = list(dict.fromkeys([*problem.variables, *problem.members]))
        named = {spelling(name, known, "radius", "variable"): r for name, r in given.items()}
        found = tuple(named.get(m.name, named.get(m.variable.name, 1.0)) for m in stage.members)
    else:
        found = (given,) * len(stage.members)
    if max(found) < 1:
        raise InputError("radius is under one step, so there is no neighbour. Give 1 or more.")
    return found


def neighbourhood_name(search: SearchSpec) -> str:
    """Return what a run's record calls its neighbourhood, such as 'S1' or 'radius 2'."""
    given = search.radius
    if given is None or not METHODS[search.method].follows_path:
        return search.neighbourhood
    if isinstance(given, Mapping):
        return "radius " + " ".join(f"{name}={radius:g}" for name, radius in given.items())
    return "radius " + ",".join(f"{r:g}" for r in (given if isinstance(given, list) else [given]))
