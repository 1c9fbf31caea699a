"""Checking a problem before it has a study."""

from dataclasses import replace
from math import prod

from odsql import evaluators
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.run.plan import plan
from odsql.run.preflight import model_for
from odsql.run.space import StageSpace
from odsql.search.neighbourhoods import shells
from odsql.store.opening import open_draft
from odsql.store.reader import StudyReader
from odsql.tables import Table

MOST_COUNTED = 50_000_000


def check(problem: Problem) -> Table:
    """Return the numbers of variants and of admissible ones, in all and for each stage."""
    if problem.spec.evaluator:
        evaluators.check_model(model_for(problem, problem.study_path))
    with open_draft(problem) as writer:
        reader, first = writer.reader(), problem.stages[0]
        plan(reader, first, None, first.search, {})
        whole = replace(first, vary=tuple(problem.variables), start={})
        rows = [_counts(reader, "all", whole)]
        for stage in problem.stages:
            shells(stage.search.neighbourhood, len(stage.vary))
            if len(problem.stages) > 1 or stage.vary != whole.vary:
                rows.append(_counts(reader, str(stage.number), stage))
    return Table(["stage", "vary", "variants", "admissible"], rows)


def _counts(reader: StudyReader, label: str, stage: Stage) -> tuple[str, str, int, int | None]:
    """Admissible variants are not counted on a huge grid, or where an earlier choice decides."""
    problem, held = reader.problem, reader.held(stage)
    size = prod(problem.variables[name].size for name in stage.vary)
    admissible = None
    if all(constraint.outputs for constraint in problem.constraints):
        admissible = size
    elif size <= MOST_COUNTED and len(held) + len(stage.vary) == len(problem.variables):
        admissible = StageSpace(reader, stage, held).count_admissible()
    return label, ", ".join(stage.vary), size, admissible
