"""Plane moment frames on rolled sections of four families. Units: m and kN; the cost is kg."""

from pathlib import Path

import numpy as np
from case import Goal, Limit
from scipy.linalg.lapack import dpbsv
from structure import Array, Structure

from odsql.tables import read_table

SECTIONS = Path(__file__).parents[2] / "odsql/examples/frame/sections.csv"

MODULUS, STRENGTH = 210e6, 275e3
# Factors on the floor load and the wind. The last combination gives the drifts, and no strength.
COMBINATIONS = np.array([(1.4, 0), (1.2, 1.5), (1.2, -1.5), (0, 1)])


def office_frame():
    """Return eight storeys of three bays, with outer posts, inner posts and beams in each."""
    frame = Frame([6, 6, 6], [4.2] + [3.5] * 7, [3] * 8, floor=36, wind=7)
    return frame.case("office_frame", post_groups=[0, 1, 1, 0], beam_groups=[0, 0, 0])


def stepped_frame():
    """Return six storeys of up to four unequal bays, set back twice, in 38 groups."""
    frame = Frame([8, 4, 7, 5], [5, 4, 4, 3.4, 3.4, 3.4], [4, 4, 3, 3, 2, 2], floor=42, wind=8)
    return frame.case("stepped_frame", post_groups=range(5), beam_groups=[0, 1, 0, 2])


class Frame:
    """A frame with fixed feet, whose storey s has the first `bays[s]` of the `spans`.

    `floor` is the load on each metre of beam, and `wind` that on each metre of height.
    """

    def __init__(self, spans, heights, bays, floor, wind):
        self.heights = np.array(heights, float)
        self.posts = [(s, i) for s, count in enumerate(bays) for i in range(count + 1)]
        self.beams = [(s, i) for s, count in enumerate(bays) for i in range(count)]
        self.lengths = np.array(
            [heights[s] for s, _ in self.posts] + [spans[i] for _, i in self.beams], float
        )
        # Each post has one free node, its top. A node moves along x, along y, and turns.
        node = {place: 3 * number for number, place in enumerate(self.posts)}
        ends = [((s - 1, i), (s, i)) for s, i in self.posts]
        ends += [((s, i), (s, i + 1)) for s, i in self.beams]
        self.strains = np.zeros((3, len(ends), 3 * len(node)))
        loads = np.zeros((2, 3 * len(node)))
        for element, (places, length) in enumerate(zip(ends, self.lengths, strict=True)):
            is_beam = element >= len(self.posts)
            along, across = ((1, 0), (0, 1)) if is_beam else ((0, 1), (-1, 0))
            for end, (place, sign) in enumerate(zip(places, (-1, 1), strict=True)):
                if (at := node.get(place)) is None:
                    continue
                # The strains are the elongation, and each end's rotation against the chord.
                self.strains[0, element, at : at + 2] = np.multiply(sign, along)
                self.strains[1:, element, at : at + 2] = np.multiply(-sign / length, across)
                self.strains[1 + end, element, at + 2] = 1
                if is_beam:
                    loads[0, at + 1 : at + 3] += floor * length * np.array([-6, sign * length]) / 12
        self.sway = [node[storey, 0] for storey in range(len(bays))]
        loads[1, self.sway] = wind * (self.heights + np.append(heights[1:], 0)) / 2
        self.loads = (COMBINATIONS @ loads).T
        is_beam = np.arange(len(ends)) >= len(self.posts)
        self.fixing = np.outer(is_beam * floor * self.lengths**2 / 12, COMBINATIONS[:, 0])
        self.bands = self._unit_bands(width=3 * (max(bays) + 2))

    def solve(self, areas, inertias):
        """Return each element's axial force and largest moment, and each storey's drift in ‰."""
        axial, bending = MODULUS * areas / self.lengths, MODULUS * inertias / self.lengths
        band = (np.concatenate([axial, bending]) @ self.bands).reshape(-1, len(self.loads))
        moves = dpbsv(band, self.loads, lower=1)[1]
        stretch, first, second = self.strains @ moves
        start = bending[:, None] * (4 * first + 2 * second) + self.fixing
        end = bending[:, None] * (2 * first + 4 * second) - self.fixing
        middle = 1.5 * self.fixing - (start - end) / 2
        moments = np.abs([start, middle, end]).max(axis=0)
        drifts = np.abs(np.diff(moves[self.sway, -1], prepend=0)) / self.heights
        return np.abs(axial[:, None] * stretch)[:, :-1], moments[:, :-1], 1000 * drifts

    def case(self, name, post_groups, beam_groups):
        """Return the sizing problem, with these groups of posts and beams in each storey."""
        posts = _numbered([(s, post_groups[i]) for s, i in self.posts])
        beams = _numbered([(s, beam_groups[i]) for s, i in self.beams])
        split = posts.max() + 1
        group = np.concatenate([posts, split + beams])
        amounts = np.bincount(group, self.lengths)
        rows = list(read_table(str(SECTIONS)))
        post = Array("post", rows, "mass", amounts[:split])
        areas, inertias = post.column("area") / 1e4, post.column("inertia") / 1e8
        squash = np.tile(areas * STRENGTH, (len(group), 1))
        # Posts buckle about the weak axis over one storey. The floors hold the beams.
        weak = MODULUS * post.column("weak_inertia") / 1e8
        euler = np.pi**2 * weak / self.lengths[: len(posts), None] ** 2
        squash[: len(posts)] *= _curve_c(np.sqrt(areas * STRENGTH / euler))
        plastic = post.column("plastic_modulus") / 1e6 * STRENGTH

        def largest(values):
            worst = np.zeros((len(amounts), *values.shape[1:]))
            np.maximum.at(worst, group, values)
            return worst

        def analyse(point):
            row = point[group]
            forces, moments, drifts = self.solve(areas[row], inertias[row])
            resistance = squash[np.arange(len(row)), row, None]
            use = largest((forces / resistance + moments / plastic[row, None]).max(axis=1))
            return {"post_use": use[:split], "beam_use": use[split:], "drift": drifts}

        def resize(point):
            forces, moments, _ = self.solve(areas[point[group]], inertias[point[group]])
            use = forces[..., None] / squash[:, None] + moments[..., None] / plastic
            return largest(use.max(axis=1))

        return Structure(
            name=name,
            arrays=(post, Array("beam", rows, "mass", amounts[split:])),
            limits=(Limit("post_use", 1), Limit("beam_use", 1), Limit("drift", 2)),
            of={"post_use": "post", "beam_use": "beam"},
            analyse=analyse,
            resize=resize,
            second=Goal("max(drift)"),
        )

    def _unit_bands(self, width):
        """Return the stiffness band of each element at EA / L = 1, and then at EI / L = 1."""
        stretch, turns = self.strains[0], self.strains[1:]
        axial = np.einsum("ei,ej->eij", stretch, stretch)
        bending = np.einsum("aei,ab,bej->eij", turns, [[4, 2], [2, 4]], turns)
        matrices = np.concatenate([axial, bending])
        rows = [np.pad(matrices.diagonal(-k, 1, 2), ((0, 0), (0, k))) for k in range(width)]
        return np.hstack(rows)


def _numbered(keys):
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _curve_c(slenderness):
    """Return the reduction for flexural buckling on curve c of EN 1993-1-1."""
    phi = (1 + 0.49 * (slenderness - 0.2) + slenderness**2) / 2
    return np.minimum(1 / (phi + np.sqrt(phi**2 - slenderness**2)), 1)
