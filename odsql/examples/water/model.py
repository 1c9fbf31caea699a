"""A day in a looped water network, simulated by EPANET. Units: m, mm for diameters, and L/s."""

import os
import warnings
from typing import Any

from odsql import SetupError

try:
    from epanet import toolkit as en
except ImportError:
    raise SetupError("The water network needs EPANET. Run: pip install 'odsql[water]'") from None

Table = dict[str, list[Any]]  # the columns of pipes.csv or junctions.csv

WORKS_HEAD = 66.0
TOWER = {"floor": 56.0, "level": 4.0, "height": 7.0, "diameter": 22.0}
ROUGHNESS = 130  # of Hazen and Williams
HOURLY = [0.4, 0.3, 0.3, 0.3, 0.4, 0.7, 1.3, 1.7, 1.5, 1.2, 1.1, 1.1]  # demand, from midnight
HOURLY += [1.2, 1.1, 1.0, 1.0, 1.2, 1.5, 1.8, 1.6, 1.2, 0.9, 0.7, 0.5]


def simulate(
    pipe: list[dict[str, float]], pipes: Table, junctions: Table, season: float
) -> dict[str, list[float]]:
    """Return the day's lowest pressures and highest velocities, and the tower's level over time."""
    project = en.createproject()
    try:
        en.init(project, os.devnull, "", en.LPS, en.HW)
        add_nodes(project, junctions, season)
        add_pipes(project, pipes, [size["diameter"] for size in pipe])
        with warnings.catch_warnings(action="ignore"):  # A negative pressure is a result too.
            return run_day(project, junctions["id"], pipes["id"])
    finally:
        en.deleteproject(project)


def add_nodes(project: Any, junctions: Table, season: float) -> None:
    factors = en.doubleArray(len(HOURLY))
    for hour, factor in enumerate(HOURLY):
        factors[hour] = season * factor
    en.addpattern(project, "day")
    en.setpattern(project, 1, factors, len(HOURLY))
    for row, name in enumerate(junctions["id"]):
        node = en.addnode(project, name, en.JUNCTION)
        en.setjuncdata(project, node, junctions["elevation"][row], junctions["demand"][row], "day")
    en.setnodevalue(project, en.addnode(project, "Works", en.RESERVOIR), en.ELEVATION, WORKS_HEAD)
    floor, level, height, diameter = TOWER.values()
    tower = en.addnode(project, "Tower", en.TANK)
    en.settankdata(project, tower, floor, level, 0, height, diameter, 0, "")


def add_pipes(project: Any, pipes: Table, diameters: list[float]) -> None:
    for row, name in enumerate(pipes["id"]):
        link = en.addlink(project, name, en.PIPE, pipes["start"][row], pipes["end"][row])
        en.setpipedata(project, link, pipes["length"][row], diameters[row], ROUGHNESS, 0)


def run_day(project: Any, junctions: list[str], pipes: list[str]) -> dict[str, list[float]]:
    """EPANET adds a step whenever the tower fills or empties, so the curve's length varies."""
    nodes = [en.getnodeindex(project, name) for name in junctions]
    links = [en.getlinkindex(project, name) for name in pipes]
    tower = en.getnodeindex(project, "Tower")
    hours: list[float] = []
    levels, pressures, velocities = [], [], []
    en.settimeparam(project, en.DURATION, 24 * 3600)
    en.openH(project)
    en.initH(project, en.NOSAVE)
    while not hours or en.nextH(project):
        hours.append(en.runH(project) / 3600)
        levels.append(en.getnodevalue(project, tower, en.HEAD) - TOWER["floor"])
        pressures.append([en.getnodevalue(project, node, en.PRESSURE) for node in nodes])
        velocities.append([en.getlinkvalue(project, link, en.VELOCITY) for link in links])
    en.closeH(project)
    return {
        "pressure": [min(day) for day in zip(*pressures, strict=True)],
        "velocity": [max(day) for day in zip(*velocities, strict=True)],
        "hour": hours,
        "level": levels,
    }
