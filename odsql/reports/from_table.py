"""Reports and figures of a plain table, without a study."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from odsql.decision.candidates import Candidates
from odsql.decision.choice import Preference, choice
from odsql.decision.from_table import read_options, table_candidates, table_objectives
from odsql.decision.fronts import Names, names
from odsql.files import output_path
from odsql.reports.charts.figure import Figure
from odsql.reports.charts.library import FIGURES, write_figure
from odsql.reports.contents import ReportContents, ReportSection
from odsql.reports.gather import points
from odsql.reports.gather.quantities import as_columns, renamed, table_quantity
from odsql.sql import query
from odsql.tables import ReadOptions, match_column

_MARKS = {"\t": "tab", " ": "space", ",": "comma", ";": "semicolon", "|": "pipe"}
"""Words for the marks that would not survive a page or a shell."""


def report(
    table: Any,
    output: str | Path,
    *,
    minimise: Names = (),
    maximise: Names = (),
    weights: Mapping[str, float] | None = None,
    scale: str = "range",
    minimize: Names = (),
    maximize: Names = (),
    **read: Any,
) -> Path:
    """Write one offline HTML page on a table's front. The keywords are those of `odsql.choose`."""
    from odsql.reports.page import PAGES, write_page

    path = output_path(output, PAGES)
    goals = names(minimise) + names(minimize), names(maximise) + names(maximize)
    contents = _contents(table, goals, Preference(weights=weights, scale=scale), (), read, report)
    return write_page(contents, path)


def plot(
    table: Any,
    output: str | Path,
    *,
    minimise: Names = (),
    maximise: Names = (),
    weights: Mapping[str, float] | None = None,
    scale: str = "range",
    chart: str = "front",
    x: str | None = None,
    y: str | None = None,
    colour: str | None = None,
    zoom: bool = False,
    width: int | None = None,
    height: int | None = None,
    minimize: Names = (),
    maximize: Names = (),
    **read: Any,
) -> Path:
    """Write one chart of a table's front, as PNG, SVG or PDF by the ending of `output`.

    Arguments that are not listed here are those of `odsql.choose`.

    Args:
        chart: its kind, such as 'front' or 'parallel'. `odsql plot --help` lists them.
        x, y: the front's axes, which may be any columns of numbers; or the grid's variables; or
            the variable and the output of a prediction; or, for `y`, a curve.
        colour: the objective that colours the grid.
        zoom: show only the front's surroundings.
        width, height: of the plotting area, in points of 1/72 inch.
    """
    figure = Figure(chart=chart, x=x, y=y, colour=colour, zoom=zoom, width=width, height=height)
    path = output_path(output, FIGURES)
    goals = names(minimise) + names(minimize), names(maximise) + names(maximize)
    preference = Preference(weights=weights, scale=scale)
    contents = _contents(table, goals, preference, figure.columns, read, plot)
    return write_figure(figure, contents.answer, path)


def _contents(
    table: Any,
    goals: tuple[list[str], list[str]],
    preference: Preference,
    wanted: Collection[str],
    read: dict[str, Any],
    caller: Callable[..., Path],
) -> ReportContents:
    options = read_options(read, caller)
    with table_candidates(
        table, table_objectives(*goals), preference.weights, options
    ) as candidates:
        name = str(table) if isinstance(table, str | Path) else "TABLE"
        section = _section(candidates, preference, wanted, _command(name, candidates, options))
        return ReportContents(title=Path(candidates.label).name, sections=[section], answer=section)


def _command(table: str, candidates: Candidates, options: ReadOptions) -> list[str]:
    """Return the `odsql choose` that reads the table in the same way, with the same objectives."""
    words = ["odsql", "choose", table]
    for objective in candidates.objectives:
        words += ["--max" if objective.maximise else "--min", objective.name]
    for option, given in asdict(options).items():
        for value in given if isinstance(given, tuple) else [given] * (given is not None):
            spelled = _MARKS.get(value, value) if option in ("delimiter", "decimal") else value
            words += [f"--{option.replace('_', '-')}", str(spelled)]
    return words


def _section(
    candidates: Candidates, preference: Preference, wanted: Collection[str], command: list[str]
) -> ReportSection:
    # This checks the weights, and leaves the front and its scores in the engine.
    choice(candidates, preference)
    goals = candidates.objectives
    given = candidates.numbers(preference.weights or {}, "weight") or dict.fromkeys(goals, 1.0)
    weights = {each.name: weight for each, weight in (dict.fromkeys(goals, 0.0) | given).items()}
    maximised = [each.name for each in goals if each.maximise]
    described = (table_quantity(name, candidates.units.get(name)) for name in candidates.types)
    columns = as_columns(described, candidates.types, maximised, weights)
    rows = query(
        "report/table_rows",
        columns=renamed(columns.values(), weights),
        numbered=candidates.numbered,
        row_id=candidates.row_id,
    )
    candidates.connection.execute(rows)
    # A table's first column commonly names its rows.
    first, *_ = columns.values()
    needed = {
        first,
        *(columns[n] for each in (*weights, *wanted) if (n := match_column(each, columns))),
    }
    objectives = [columns[each.name] for each in goals]
    return ReportSection(
        points=points.gather_points(
            candidates.connection, list(columns.values()), objectives, needed
        ),
        variables=[] if first in objectives else [first],
        name=None if first in objectives else first,
        weights={columns[each]: weight for each, weight in weights.items()},
        scale=preference.scale,
        command=command,
    )
