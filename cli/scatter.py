"""Draws a front as a small scatter plot, for a terminal."""

import math
import shutil
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from odsql.errors import log

if TYPE_CHECKING:
    from odsql import Study, Table

_LINES, _WIDEST, _LABELS = 10, 56, 18


def stage_objectives(study: "Study", front: "Table") -> list[str]:
    """Return the objectives of the stage that these rows of a study come from."""
    from odsql.workspace import problem_of

    if not front:
        return []
    problem = problem_of(study)
    return [objective.name for objective in problem.stage(front[0]["stage"]).objectives]


def show_scatter(front: "Table", objectives: Sequence[str], *, asked: bool = False) -> None:
    """Plot the first two objectives. If that cannot be done and the user `asked`, say why."""
    from odsql.tables import match_column

    names = [name for each in objectives if (name := match_column(each, front.columns))][:2]
    rows = [row for row in front if all(_is_finite(row[name]) for name in names)]
    if not sys.stdout.isatty():
        lack = "there is no terminal to draw on. `odsql plot` writes a file"
    elif len(names) < 2 or len(rows) < 2:
        lack = "it takes two objectives and two rows"
    else:
        print(f"\n{_drawn(rows, names, front)}")
        return
    if asked:
        log.warning("There is no plot: %s.", lack)


def _is_finite(value: Any) -> bool:
    return value is not None and math.isfinite(value)


def _drawn(rows: list[dict[str, Any]], names: list[str], front: "Table") -> str:
    import numpy as np
    from uniplot import plot_to_string

    from odsql.tables import format_cell

    chosen = [row for row in rows if row.get("preferred") is True]
    series = [rows, chosen] if chosen else [rows]
    xs, ys = ([[float(row[name]) for row in each] for each in series] for name in names)
    width = max(20, min(_WIDEST, shutil.get_terminal_size().columns - _LABELS))
    with np.errstate(all="ignore"):
        plot = plot_to_string(
            ys,
            xs,
            width=width,
            height=_LINES,
            color=False,
            character_set="ascii",
            force_ascii_characters=["o", "@"],
            x_gridlines=[],
            y_gridlines=[],
        )
    across, up = (
        format_cell(f"{name} [{unit}]" if (unit := front.units.get(name)) else name)
        for name in names
    )
    heading = f"↑ {up}" + "    @ preferred" * bool(chosen)
    return "\n".join([heading, plot, f"{across} →".rjust(width + 2)])
