"""A sized roof as tables: its bars, its materials and its reactions. Numbers count from 1."""

from typing import Any

import numpy as np

from odsql.examples.hall.catalogue import label
from odsql.examples.hall.roof import JOINTS, Roof

Rows = list[dict[str, Any]]

_DECIMALS = 6


def bar_schedule(roof: Roof) -> Rows:
    """List the bars, each with its largest forces over the design combinations."""
    truss, design = roof.grid.truss, roof.design
    starts, ends = truss.bars.T
    return _rows(
        bar=np.arange(len(starts)) + 1,
        layer=[name for name, bars in roof.grid.layers.items() for _ in bars],
        start_node=starts + 1,
        end_node=ends + 1,
        **_coordinates(truss.nodes[starts], "start_"),
        **_coordinates(truss.nodes[ends], "end_"),
        length_m=truss.lengths,
        tube_mm=[label(roof.tubes[place]) for place in design.choice],
        tension_kN=design.tension,
        compression_kN=design.compression,
        utilisation=design.utilisation,
        adequate=design.adequate,
    )


def bill_of_materials(roof: Roof) -> Rows:
    """List each tube and length, measured from node to node, and last the joints."""
    lengths, masses = roof.grid.truss.lengths, roof.bar_masses
    keys = np.column_stack([roof.design.choice, lengths.round(3)])
    kinds, kind = np.unique(keys, axis=0, return_inverse=True)
    tubes = _rows(
        item=[f"tube {label(roof.tubes[int(place)])}" for place in kinds[:, 0]],
        length_m=kinds[:, 1],
        pieces=np.bincount(kind.ravel()),
        total_length_m=np.bincount(kind.ravel(), lengths),
        mass_kg=np.bincount(kind.ravel(), masses),
    )
    joints = {
        "item": f"joints, as {JOINTS:.0%} of the tubes",
        "pieces": len(roof.grid.truss.nodes),
        "mass_kg": round(JOINTS * float(masses.sum()), _DECIMALS),
    }
    return [*tubes, dict.fromkeys(tubes[0]) | joints]


def bill_totals(roof: Roof) -> Rows:
    """Add up the bill. Tubes and joints are counted apart, and only their masses are added."""
    *tubes, joints = bill_of_materials(roof)
    sums = {
        column: round(sum(row[column] for row in tubes), _DECIMALS)
        for column in ("pieces", "total_length_m", "mass_kg")
    }
    return [
        {"item": "tubes"} | sums,
        {"item": "joints"} | {column: joints[column] for column in sums},
        {"item": "total"} | dict.fromkeys(sums) | {"mass_kg": sums["mass_kg"] + joints["mass_kg"]},
    ]


def support_reactions(roof: Roof) -> Rows:
    """List what each support or brace exerts on the roof, in each design combination."""
    truss = roof.grid.truss
    held = np.flatnonzero((truss.fixed | (truss.springs > 0)).any(axis=1))
    reactions = np.tensordot(roof.factors, roof.design.response.reactions[:, held], axes=1)
    combination, place = np.indices(reactions.shape[:2]).reshape(2, -1)
    return _rows(
        combination=combination + 1,
        node=held[place] + 1,
        **_coordinates(truss.nodes[held[place]]),
        **{f"reaction_{axis}_kN": reactions[..., i].ravel() for i, axis in enumerate("xyz")},
    )


def _coordinates(points: Any, prefix: str = "") -> dict[str, Any]:
    return {f"{prefix}{axis}_m": points[:, i] for i, axis in enumerate("xyz")}


def _rows(**columns: Any) -> Rows:
    cells = zip(*map(_cells, columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def _cells(column: Any) -> Any:
    """Convert to Python values, without rounding noise or negative zeros."""
    array = np.asarray(column)
    return (array.round(_DECIMALS) + 0.0 if array.dtype.kind == "f" else array).tolist()
