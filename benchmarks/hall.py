"""A whole hall design on odsql.truss, beside the same sizing loop on OpenSeesPy.

    pip install openseespy
    python benchmarks/hall.py

Prints CPU times on one thread, and fails if the two choose different tubes.
"""

import sys
import time
from functools import partial

import numpy as np
import openseespy.opensees as ops
from threadpoolctl import threadpool_limits

from odsql.examples.hall.grid import RoofGrid
from odsql.examples.hall.inputs import Hall
from odsql.examples.hall.roof import design_roof
from odsql.truss import Response

REPEATS = 7
SOLVERS = ("BandSPD", "BandGeneral", "ProfileSPD", "SparseSYM", "UmfPack", "SparseGeneral", "Mumps")
HALLS = [
    Hall(p=p, h=2.1, t=5, s=1, **sizing)
    for p in (12, 16)
    for sizing in ({}, {"combinations": 17, "unchanged_share": 0.99, "mass_change": 0.001})
]


class OpenSeesTruss:
    """Stands in for a `Truss`. It factorises once for all load cases.

    With `keep`, the model is built once and only its areas change; otherwise every analysis
    builds it anew. Forces come from the displacements, which is quicker than asking for them.
    """

    def __init__(self, truss, solver, numberer, keep):
        self.nodes, self.bars, self.lengths = truss.nodes, truss.bars, truss.lengths
        self.truss, self.solver, self.numberer, self.keep = truss, solver, numberer, keep
        self.built = False

    def analyse(self, areas, loads):
        if self.keep and self.built:
            for area in np.unique(areas):
                bars = np.flatnonzero(areas == area).tolist()
                ops.setParameter("-val", area, "-ele", *bars, "A")
            ops.algorithm("Linear", "-factorOnce")
        else:
            self.build(areas)
        u = np.array([self.solve(case) for case in loads])
        start, end = self.bars.T
        stretch = np.einsum(
            "cba,ba->cb", u[:, end] - u[:, start], self.nodes[end] - self.nodes[start]
        )
        forces = stretch * self.truss.modulus * areas / self.lengths**2
        return Response(u, forces, reactions=None)

    def build(self, areas):
        ops.wipe()
        ops.model("basic", "-ndm", 3, "-ndf", 3)
        ops.uniaxialMaterial("Elastic", 0, self.truss.modulus[0])
        for node, point in enumerate(self.nodes.tolist()):
            ops.node(node, *point)
        for node in np.flatnonzero(self.truss.fixed.any(axis=1)).tolist():
            ops.fix(node, *self.truss.fixed[node].astype(int).tolist())
        for bar, (ends, area) in enumerate(zip(self.bars.tolist(), areas.tolist(), strict=True)):
            ops.element("Truss", bar, *ends, area, 0)
        for tag, (node, axis) in enumerate(np.argwhere(self.truss.springs).tolist(), len(areas)):
            ops.node(tag, *self.nodes[node])
            ops.fix(tag, 1, 1, 1)
            ops.uniaxialMaterial("Elastic", tag, self.truss.springs[node, axis])
            ops.element("zeroLength", tag, tag, node, "-mat", tag, "-dir", axis + 1)
        ops.timeSeries("Constant", 0)
        ops.constraints("Plain")
        ops.numberer(self.numberer)
        ops.system(self.solver)
        ops.integrator("LoadControl", 1.0)
        ops.algorithm("Linear", "-factorOnce")
        ops.analysis("Static")
        self.built = True

    def solve(self, case):
        ops.pattern("Plain", 0, 0)
        loaded = np.flatnonzero(case.any(axis=1))
        for node, force in zip(loaded.tolist(), case[loaded].tolist(), strict=True):
            ops.load(node, *force)
        if ops.analyze(1):
            sys.exit(f"OpenSees failed with {self.solver}.")
        ops.remove("loadPattern", 0)
        return [ops.nodeDisp(node) for node in range(len(self.nodes))]


def peer(hall, **settings):
    """A design on OpenSeesPy, to be timed. Laying out the grid is not charged to it."""
    grid = RoofGrid(hall)
    truss = grid.truss

    def design():
        grid.truss = OpenSeesTruss(truss, **settings)
        return design_roof(hall, grid)

    return design


def check(ours, theirs):
    """The largest difference in bar force, as a share of the largest force."""
    if not np.array_equal(ours.design.choice, theirs.design.choice):
        sys.exit(f"OpenSeesPy chose other tubes for {ours.hall}.")
    forces = ours.design.response.forces
    difference = np.abs(forces - theirs.design.response.forces).max() / np.abs(forces).max()
    if difference > 1e-9:
        sys.exit(f"Forces differ by {difference:.1e} for {ours.hall}.")
    return difference


def milliseconds(designs, repeats):
    """The least CPU time of each, taken in turns so that all meet the same machine."""
    times = np.empty((repeats, len(designs)))
    for repeat, place in np.ndindex(times.shape):
        start = time.process_time()
        designs[place]()
        times[repeat, place] = 1000 * (time.process_time() - start)
    return times.min(axis=0)


def best_solver(hall):
    options = [{"solver": s, "numberer": n} for s in SOLVERS for n in ("Plain", "RCM")]
    times = milliseconds([peer(hall, **option, keep=True) for option in options], repeats=2)
    for option, taken in zip(options, times, strict=True):
        print(f"{option['solver']:14} {option['numberer']:6} {taken:6.0f} ms", file=sys.stderr)
    return options[times.argmin()]


def main():
    best = best_solver(HALLS[0])
    print(f"OpenSeesPy's best: {best['solver']}, with the {best['numberer']} numberer\n")
    print(
        "| p | combinations | odsql, ms | model rebuilt, ms | ratio "
        "| model kept, ms | ratio | forces differ by |"
    )
    print("| --- " * 8 + "|")
    for hall in HALLS:
        peers = [peer(hall, **best, keep=keep) for keep in (False, True)]
        difference = max(check(design_roof(hall), design()) for design in peers)
        ours, *theirs = milliseconds([partial(design_roof, hall), *peers], REPEATS)
        cells = " | ".join(f"{taken:.0f} | {taken / ours:.1f}" for taken in theirs)
        print(f"| {hall.p} | {hall.combinations} | {ours:.1f} | {cells} | {difference:.0e} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
