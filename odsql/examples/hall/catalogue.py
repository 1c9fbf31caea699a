"""The user's catalogue of tubes: a table with the columns diameter and wall, in mm."""

from functools import lru_cache
from pathlib import Path

from odsql.errors import InputError, SetupError, count
from odsql.examples.hall.inputs import nearest
from odsql.tables import read_table
from odsql.truss import Tube

_DIAMETERS = (5, 3000)  # mm


def read_tubes(catalogue: str | Path, t: int) -> list[Tube]:
    """Return `t` tubes spread evenly over the catalogue, from its lightest to its heaviest."""
    path = Path(catalogue).resolve()
    if not path.is_file():
        raise SetupError(f"The catalogue '{catalogue}' is no file in {path.parent}.")
    try:
        tubes = _read(path, path.read_bytes())
    except InputError as fault:
        raise SetupError(str(fault)) from None
    if t > len(tubes):
        raise InputError(
            f"t = {t}, but {path.name} holds only {count(len(tubes), 'tube')}. "
            "Add tubes, or take the larger values out of t."
        )
    if t == 1:
        return [tubes[-1]]
    return [tubes[nearest(step * (len(tubes) - 1) / (t - 1))] for step in range(t)]


def label(tube: Tube) -> str:
    """Name a tube by its diameter and wall in mm, as in '60.3x3.2'."""
    return f"{1000 * tube.diameter:g}x{1000 * tube.wall:g}"


@lru_cache(maxsize=8)
def _read(path: Path, _content: bytes) -> tuple[Tube, ...]:
    """Read the tubes, lightest first. `_content` makes the cache notice an edited file."""
    tubes: list[Tube] = []
    table = read_table(path, numeric=["diameter", "wall"])
    diameter, wall = table.column("diameter"), table.column("wall")
    for index, row in enumerate(table):
        where = table.place(index)
        tube = _tube(where, row[diameter], row[wall])
        if tube in tubes:
            raise InputError(f"{where}: {label(tube)} is listed twice. Remove one.")
        tubes.append(tube)
    return tuple(sorted(tubes, key=lambda tube: tube.area))


def _tube(where: str, diameter: float | None, wall: float | None) -> Tube:
    if diameter is None or wall is None:
        raise InputError(f"{where}: give both its diameter and its wall, in mm.")
    least, most = _DIAMETERS
    if not least <= diameter <= most:
        raise InputError(f"{where}: diameter must be from {least} to {most} mm, not {diameter:g}.")
    if not 0 < 2 * wall <= diameter:
        raise InputError(
            f"{where}: wall must be positive and at most half of the diameter, "
            f"{diameter:g} mm, not {wall:g}."
        )
    return Tube(float(diameter) / 1000, float(wall) / 1000)
