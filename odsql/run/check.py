"""Checking a problem before it has a study."""

from math import log10

from odsql import evaluators
from odsql.errors import log
from odsql.problem.listed_points import count_listed
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.run.inactive import name_null_formulas
from odsql.run.plan import plan
from odsql.search.neighbourhoods import shells
from odsql.store.grid import GridQueries
from odsql.store.opening import open_draft
from odsql.store.reader import StudyReader
from odsql.tables import Table


def check(problem: Problem) -> Table:
    """Return the numbers of variants and of admissible ones, in all and for each stage."""
    if problem.spec.evaluator:
        evaluators.check_model(evaluators.model_for(problem, problem.study_path))
    with open_draft(problem) as writer:
        reader, first = writer.reader(), problem.stages[0]
        whole = problem.whole
        name_null_formulas(reader, whole)
        plan(writer, first, None, first.search, {})
        rows = [_counts(reader, "all", whole)]
        for stage in problem.stages:
            shells(stage.search.neighbourhood, len(stage.members))
            if len(problem.stages) > 1 or stage.members != whole.members:
                rows.append(_counts(reader, str(stage.number), stage))
    return Table(["stage", "vary", "variants", "admissible"], rows)


def _counts(reader: StudyReader, label: str, stage: Stage) -> tuple[object, ...]:
    """Admissible variants are not counted on a huge grid, or where an earlier choice decides."""
    problem, held, connection = reader.problem, reader.held(stage), reader.connection
    fixed = held | stage.parameters
    grid = GridQueries(reader.columns, stage.members, fixed, stage.scenarios)
    unknown = {m.variable.name for m in stage.held_members if m.of(held) is None}
    unknown = unknown if stage.number > 1 else set()
    size = (
        grid.count_distinct(connection) if unknown.isdisjoint(problem.activity.deciding) else None
    )
    if size is None:
        log.info("In '%s', variants that differ only in inactive variables count apart.", label)
    admissible = None
    if all(constraint.outputs for constraint in problem.constraints):
        admissible = size
    elif not unknown and grid.is_countable:
        admissible = grid.count_admissible(connection)
    elif not unknown and (listed := count_listed(problem, stage.members, fixed)) is not None:
        admissible = listed
    elif not unknown:
        sampled, shares, share = grid.rejections(connection)
        log.info(
            "%s is too large to count. Of %s sampled variants, %.1f%% are admissible: %s.",
            *("The grid" if label == "all" else f"Stage {label}", f"{sampled:,}", 100 * share),
            ", ".join(f"{name} rejects {100 * each:.1f}%" for name, each in shares.items()),
        )
    return label, ", ".join(stage.varied), _readable(size or grid.size), _readable(admissible)


def _readable(number: int | None) -> int | str | None:
    """Return a count, or text such as 'about 10^6000' for one that Python will not print."""
    return number if number is None or number < 10**4000 else f"about 10^{int(log10(number))}"
