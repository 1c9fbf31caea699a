"""Gathering a report's contents from a study."""

from dataclasses import replace

from odsql.reports.charts.figure import Figure
from odsql.reports.contents import Contents, Effort, ReportSection
from odsql.reports.drivers import Drivers
from odsql.reports.gather.design import gather_design
from odsql.reports.gather.points import CELLS
from odsql.reports.gather.quantities import quantity
from odsql.reports.gather.stage import StageGatherer
from odsql.sql import query
from odsql.store.reader import StudyReader
from odsql.tables import format_cell

_MOST_MODELS = 6
"""The most objectives that a report fits models to. Each takes up to a second."""


def study_contents(reader: StudyReader, stage: int | None, *, models: bool = True) -> Contents:
    """Gather every stage that has run, or only `stage`. `models` adds what drives the results."""
    problem, last = reader.problem, reader.stage(stage)
    ran = [each for each in problem.stages if each.number == 1 or reader.latest_run(each)]
    shown = [last] if stage else ran
    # The view finds every front anew. A lone stage's verdict says the same without it.
    staged = len(problem.stages) > 1
    stale = reader.table("select stage from stage_results where stale")["stage"] if staged else []
    sections, design, attachments = [], None, {}
    for each in shown:
        gatherer = StageGatherer(reader, each)
        sections.append(gatherer.section(CELLS // len(shown), stale=each.number in stale))
        points = sections[-1].points
        if each == last and points.preferred is not None:
            evaluation_id = points.fields["id"][points.preferred]
            design = gather_design(gatherer.scope, evaluation_id)
            attachments = reader.attachments(evaluation_id)
            if models:
                names = [objective.name for objective in points.objectives[:_MOST_MODELS]]
                sections[-1] = replace(sections[-1], drivers=_drivers(gatherer, names))
    totals = reader.table(query("report/effort"), {"version": problem.version})[0]
    return Contents(
        title=format_cell(problem.label or problem.name),
        description=problem.description,
        sections=sections,
        answer=sections[shown.index(last)],
        design=design,
        stages=len(problem.stages),
        not_run=[each.number for each in problem.stages if each not in ran],
        effort=Effort(variants=problem.size, **totals),
        parameters={quantity(name, problem): value for name, value in problem.parameters.items()},
        attachments=attachments,
    )


def figure_section(reader: StudyReader, stage: int | None, figure: Figure) -> ReportSection:
    """Gather what one figure needs of one stage."""
    gatherer = StageGatherer(reader, reader.stage(stage), figure.columns)
    section = gatherer.section(CELLS)
    if not figure.needs_model:
        return section
    output = figure.y or section.points.objectives[0].name
    return replace(section, drivers=_drivers(gatherer, [output], figure.x))


def _drivers(gatherer: StageGatherer, outputs: list[str], only: str | None = None) -> list[Drivers]:
    # The models need SciPy, which takes longer to import than a figure without them does to draw.
    from odsql.reports.gather.drivers import gather_drivers

    return gather_drivers(gatherer.reader, gatherer.stage, outputs, only)
