"""Gathering a report's contents from a study."""

import os
from dataclasses import replace
from pathlib import Path

from odsql.decision.scope import Scope
from odsql.problem.names import split_name
from odsql.reports.charts.figure import Figure
from odsql.reports.contents import Effort, ReportContents, ReportSection
from odsql.reports.drivers import Drivers
from odsql.reports.gather.curves import gather_curves
from odsql.reports.gather.design import DesignGatherer
from odsql.reports.gather.points import CELLS
from odsql.reports.gather.stage import StageGatherer
from odsql.sql import query
from odsql.store.grid import GridQueries
from odsql.store.reader import StudyReader
from odsql.store.rows import Note
from odsql.tables import format_cell

_MOST_MODELS = 6
"""The most objectives that a report fits models to. Each takes up to a second."""


def study_contents(
    reader: StudyReader,
    stage: int | None,
    *,
    models: bool = True,
    earlier: ReportContents | None = None,
) -> ReportContents:
    """Gather every stage that has run, or only `stage`. `models` adds what drives the results.

    For a quick update, give the `earlier` contents: unless another stage has begun, their folded
    stages and their predictions are kept as they are.
    """
    problem, last = reader.problem, reader.stage(stage)
    ran = [each for each in problem.stages if each.number == 1 or reader.latest_run(each)]
    shown = [last] if stage else ran
    kept = {s.search.stage: s for s in earlier.sections if s.search} if earlier else {}
    if not earlier or kept.get(last.number) is not earlier.answer:
        kept = {}
    # The view finds every front anew. A lone stage's verdict says the same without it, and a stage
    # that is running cannot be out of date.
    run = reader.latest_run(last)
    is_known = len(problem.stages) == 1 or (kept and run and run.stop_reason is None)
    stale = [] if is_known else Scope(reader, last).stale_stages
    cells = CELLS // len(shown)
    others = {
        each.number: kept.get(each.number) or StageGatherer(reader, each).section(cells, stale)
        for each in shown
        if each != last
    }
    gatherer, design, attachments = StageGatherer(reader, last), None, {}
    answer = gatherer.section(cells, stale)
    curves = gather_curves(gatherer.scope, gatherer.words, answer.points, of_all=True)
    answer = replace(answer, curves=curves)
    if answer.points.preferred is not None:
        [row] = reader.table(f"from {gatherer.scope.designs} where preferred")
        design = DesignGatherer(gatherer.scope, gatherer.words, row).recommendation()
        attachments = reader.attachments(row["evaluation_id"])
        names = _modelled(reader, answer)[:_MOST_MODELS]
        if models and names and answer.search and answer.search.has_models:
            answer = replace(answer, drivers=_drivers(gatherer, names))
        elif kept:
            answer = replace(answer, drivers=kept[last.number].drivers)
    totals = reader.table(query("report/effort"), {"version": problem.version})[0]
    return ReportContents(
        title=format_cell(problem.label or problem.name),
        description=problem.description,
        sections=[others.get(each.number, answer) for each in shown],
        answer=answer,
        design=design,
        stages=len(problem.stages),
        not_run=[each.number for each in problem.stages if each not in ran],
        effort=Effort(variants=_count_variants(reader), **totals),
        parameters=gatherer.words.parameters(problem.parameters, last.scenarios),
        attachments=attachments,
        folders=_folders(reader),
    )


def figure_section(reader: StudyReader, stage: int | None, figure: Figure) -> ReportSection:
    """Gather what one figure needs of one stage."""
    gatherer = StageGatherer(reader, reader.stage(stage), figure.columns)
    section = gatherer.section(CELLS, stale=[])
    if figure.needs == "curves":
        curves = gather_curves(gatherer.scope, gatherer.words, section.points, of_all=False)
        return replace(section, curves=curves)
    if figure.needs != "model":
        return section
    output = figure.y or [*_modelled(reader, section), section.points.objectives[0].name][0]
    return replace(section, drivers=_drivers(gatherer, [output], figure.x))


def _folders(reader: StudyReader) -> list[Path]:
    """Return where the study and its problem were when that was last applied."""
    if not (home := reader.facts.get(Note.HOME)):
        return []
    source = (reader.facts.get(Note.SOURCE) or {}).get("path", "odsql.toml")
    return [Path(home), Path(os.path.normpath(Path(home, source))).parent]


def _count_variants(reader: StudyReader) -> int:
    """Count as `odsql check` does: variants that differ only in inactive variables are one."""
    first, members = reader.problem.stages[0], tuple(reader.problem.members.values())
    grid = GridQueries(reader.columns, members, first.parameters, first.scenarios)
    return grid.count_distinct(reader.connection) or grid.size


def _modelled(reader: StudyReader, section: ReportSection) -> list[str]:
    """Return the objectives that are results or formulas, and not themselves what is chosen."""
    given = {*reader.problem.variables, *reader.problem.parameters}
    names = (objective.name for objective in section.points.objectives)
    return [name for name in names if split_name(name)[0] not in given]


def _drivers(gatherer: StageGatherer, outputs: list[str], only: str | None = None) -> list[Drivers]:
    # The models need SciPy, which takes longer to import than a figure without them does to draw.
    from odsql.reports.gather.drivers import gather_drivers

    return gather_drivers(gatherer.reader, gatherer.stage, outputs, only)
