"""Completing what a user names, a design's number or a few values, to the cases of a variant."""

import json
from collections.abc import Mapping
from typing import Any

from odsql.errors import InputError
from odsql.problem.case import Case
from odsql.problem.definition import fingerprint
from odsql.problem.names import NUMBER, design_number
from odsql.problem.problem import Problem
from odsql.problem.spec import Setting
from odsql.problem.stage import Stage
from odsql.problem.values import frozen, overlaid
from odsql.sql import query
from odsql.store.reader import StudyReader

Named = Mapping[str, Any] | int | str
"""A design's number, 'preferred', 'baseline', or values, which may hold a `variant_id`."""


def resolve(
    reader: StudyReader, named: Named, stage: Stage, from_: Named | None = None
) -> list[Case]:
    """Return the cases of a variant, one for each scenario that its values allow.

    What `named` leaves out comes from the variant `from_`, and then from what the stage holds.
    """
    problem = reader.problem
    design, given = split_design(named)
    base = values_named(reader, from_, stage) if from_ is not None else {}
    if design is not None:
        own = values_named(reader, design, stage)
        base = overlaid(base, problem.values_of(own, f"Design {design}"))
    own = problem.values_of(problem.split_scenario(given, "variant")[1], "variant")
    if problem.lacking(overlaid(stage.parameters, base, own)):
        base = overlaid(held_values(reader, stage), base)
    return problem.resolve(given, stage, base)


def split_design(named: Named) -> tuple[int | str | None, dict[str, Any]]:
    """Return the whole design that is named, if one is, and the values that are given beside it."""
    if not isinstance(named, Mapping):
        return named, {}
    given = dict(named)
    return given.pop(NUMBER, None), given


def fixed_parameters(problem: Problem, named: Named) -> list[str]:
    """Name the uncertain parameters that an evaluator receives, and that `named` gives a value."""
    given = problem.split_scenario(split_design(named)[1], "variant")[1]
    own = problem.values_of(given, "variant")
    return [n for n in problem.drawn_inputs if n in own]


def values_named(reader: StudyReader, named: Named, stage: Stage) -> dict[str, Setting]:
    """Return the values that are named. Those of a whole design are as they are stored."""
    problem = reader.problem
    design, given = split_design(named)
    row = frozen(_design(reader, design, stage)) if design is not None else {}
    whole = {name: row[name] for name in problem.variables if name in row}
    return whole | overlaid(whole, problem.values_of(given, "variant"))


def stage_of(reader: StudyReader, number: int) -> Stage:
    """Return the stage in which a design was last evaluated, or else first met."""
    return reader.problem.stage(min(_stored(reader, number)[1], len(reader.problem.stages)))


def held_values(reader: StudyReader, stage: Stage) -> dict[str, Setting]:
    """Return where a stage's next run would hold the variables that it does not vary."""
    problem, held = reader.problem, reader.held(stage)
    if (run := reader.latest_run(stage)) and held:
        is_current = run.fingerprint == fingerprint(problem, stage)
        return held if is_current else overlaid(held, stage.held)
    if stage.number > 1 and any(member.of(held) is None for member in stage.held_members):
        return overlaid(stage.held_of(reader.preferred(problem.stage(stage.number - 1))), held)
    return held


def _design(reader: StudyReader, name: int | str, stage: Stage) -> Mapping[str, Any]:
    if (number := design_number(name)) is not None:
        return dict(json.loads(_stored(reader, number)[0]))
    word = str(name).strip().lower()
    if word == "preferred":
        return reader.preferred(stage)
    if word != "baseline":
        raise InputError(f"There is no design '{name}'. Give its number, preferred or baseline.")
    if reader.problem.baseline is None:
        raise InputError("The problem has no `baseline`. Add one, or name another design.")
    return reader.problem.baseline


def _stored(reader: StudyReader, number: int) -> tuple[str, int]:
    found = reader.connection.execute(query("store/numbered_design"), [number]).fetchall()
    if not found:
        raise InputError(f"There is no design #{number}. `odsql front` shows the designs' numbers.")
    [(design, stage, is_obsolete)] = found
    if is_obsolete:
        raise InputError(
            f"Design #{number} is of the problem as it was, with other variables or members. "
            "`odsql front` shows the present designs."
        )
    return design, stage
