"""Reports and figures of a study. The study is open only while its contents are gathered."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import fields
from pathlib import Path
from typing import Any

from odsql.errors import InputError, log, suggest
from odsql.files import output_path
from odsql.reports.charts.figure import Figure
from odsql.reports.charts.library import FIGURES, write_figure
from odsql.reports.gather.study import figure_section, study_contents
from odsql.store.reader import StudyReader

Opener = AbstractContextManager[StudyReader]


def study_report(study: Opener, output: str | Path, stage: int | None) -> Path:
    # Only a command that draws should pay for importing the template engine.
    from odsql.reports.page import PAGES, write_page

    path = output_path(output, PAGES)
    with study as reader:
        contents, evaluator = study_contents(reader, stage), reader.problem.spec.evaluator
    if contents.design and not contents.attachments and evaluator and evaluator.details:
        log.info("After `odsql details`, a report has the preferred variant's tables and pictures.")
    return write_page(contents, path)


def study_plot(
    study: Opener, output: str | Path, stage: int | None, options: Mapping[str, Any]
) -> Path:
    valid = [field.name for field in fields(Figure)]
    for keyword in options:
        if keyword not in valid:
            raise InputError(f"plot() has no option '{keyword}'. {suggest(keyword, valid)}")
    figure, path = Figure(**options), output_path(output, FIGURES)
    with study as reader:
        section = figure_section(reader, stage, figure)
    return write_figure(figure, section, path)
