"""Fully stressed sizing from a catalogue (the paper's section 6.2). Units: m and kN."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from odsql.blas import one_thread
from odsql.errors import InputError
from odsql.truss.analysis import Response, Truss, sum_at_nodes
from odsql.truss.arrays import Flags, Floats, Indices, at_nodes, finite
from odsql.truss.tubes import Resistance, Tube

_FREE_ITERATIONS = 30


@dataclass(frozen=True, eq=False)
class Design:
    """A sized truss, analysed with its final tubes. Arrays have one value for each bar."""

    choice: Indices
    """The bar's tube, by its position in the catalogue as given."""
    areas: Floats
    tension: Floats
    """The largest tension over the combinations; 0 if there is none."""
    compression: Floats
    """The largest compression, as a positive number; 0 if there is none."""
    utilisation: Floats
    """Force over resistance, buckling included."""
    adequate: Flags
    """Whether the bar's tube carries its forces, and is not too slender."""
    exhausted: Flags
    """Whether the bar's tube and all heavier ones are inadequate."""
    response: Response
    """The response to each load case, unfactored."""
    iterations: int
    repairs: int


@one_thread()
def size(
    truss: Truss,
    tubes: Sequence[Tube],
    loads: ArrayLike,
    *,
    strength: float,
    combinations: ArrayLike | None = None,
    unit_weight: float = 0.0,
    unchanged_share: float = 1.0,
    mass_change: float = 0.0,
    repair: bool = True,
) -> Design:
    """Give each bar the lightest adequate tube, analyse again, and repeat until they settle.

    `loads` is (nodes, axes) or (cases, nodes, axes). `combinations` holds the cases' factors,
    (combinations, cases); by default each case acts alone. `strength` is the design strength in
    kN/m². The bars' own weight, at `unit_weight` kN/m³, is added to the first case, and acts
    against the last axis.

    Iteration ends when at least `unchanged_share` of the bars keep their tube and the mass
    changes by at most the share `mass_change`. That last change may overload some bars: `repair`
    then enlarges them until none is left. A bar that no tube can carry gets the heaviest.
    """
    cases = at_nodes("loads", loads, truss.nodes.shape, cases=True).reshape(-1, *truss.nodes.shape)
    _check(tubes, strength, unit_weight, unchanged_share, mass_change)
    order = np.argsort([tube.area for tube in tubes], kind="stable")
    resistance = Resistance([tubes[place] for place in order], truss.lengths, strength)
    sizing = _Sizing(truss, resistance, cases, _factors(combinations, len(cases)), unit_weight)

    def settled(old: Indices, new: Indices) -> bool:
        before, after = resistance.areas[old] @ truss.lengths, resistance.areas[new] @ truss.lengths
        unchanged = np.count_nonzero(old == new) / len(old)
        return bool(unchanged >= unchanged_share and abs(after - before) <= mass_change * before)

    iterations = sizing.iterate(settled)
    repairs = sizing.repair() if repair else 0
    candidates = sizing.candidates(grow_only=True)
    return Design(
        choice=order[sizing.choice],
        areas=resistance.areas[sizing.choice],
        tension=sizing.tension,
        compression=sizing.compression,
        utilisation=resistance.utilisation(sizing.choice, sizing.tension, sizing.compression),
        adequate=candidates[sizing.choice, np.arange(len(sizing.choice))],
        exhausted=np.count_nonzero(candidates, axis=0) == 0,
        response=sizing.response,
        iterations=iterations,
        repairs=repairs,
    )


class _Sizing:
    """Holds the present choice of tubes, and analyses the truss whenever that changes."""

    def __init__(
        self, truss: Truss, resistance: Resistance, cases: Floats, factors: Floats, weight: float
    ) -> None:
        self._truss = truss
        self._resistance = resistance
        self._cases = cases
        self._factors = factors
        self._unit_weight = weight
        self._adopt(np.zeros(len(truss.bars), dtype=np.intp))

    def iterate(self, settled: Callable[[Indices, Indices], bool]) -> int:
        """Resize until `settled`, and count the iterations.

        Tubes can cycle for ever. Once they do, bars may only grow, which must end.
        """
        seen = {self.choice.tobytes()}
        iterations, grow_only = 0, False
        while True:
            iterations += 1
            old, new = self.choice, self._lightest(grow_only)
            if not np.array_equal(old, new):
                self._adopt(new)
            if settled(old, new):
                return iterations
            grow_only = grow_only or new.tobytes() in seen or iterations >= _FREE_ITERATIONS
            seen.add(new.tobytes())

    def repair(self) -> int:
        """Enlarge inadequate bars until none can be helped, and count the passes."""
        passes = 0
        while not np.array_equal(new := self._lightest(grow_only=True), self.choice):
            self._adopt(new)
            passes += 1
        return passes

    def candidates(self, grow_only: bool) -> Flags:
        """Mark the adequate tubes that each bar may take, (tubes, bars)."""
        adequate = self._resistance.adequate(self.tension, self.compression)
        if grow_only:
            adequate &= np.arange(len(adequate))[:, None] >= self.choice
        return adequate

    def _lightest(self, grow_only: bool) -> Indices:
        candidates = self.candidates(grow_only)
        candidates[-1] = True
        return np.asarray(candidates.argmax(axis=0))

    def _adopt(self, choice: Indices) -> None:
        areas = self._resistance.areas[choice]
        weights = self._unit_weight * areas * self._truss.lengths
        loads = self._cases.copy()
        loads[0, :, -1] -= sum_at_nodes(self._truss, weights / 2)
        self.choice = choice
        self.response = self._truss.analyse(areas, loads)
        forces = self._factors @ self.response.forces
        self.tension: Floats = forces.max(axis=0, initial=0)
        self.compression: Floats = np.abs(forces.min(axis=0, initial=0))


def _factors(combinations: ArrayLike | None, cases: int) -> Floats:
    factors = np.eye(cases) if combinations is None else finite("combinations", combinations)
    if factors.shape[1:] != (cases,) or not len(factors):
        raise InputError(
            f"combinations has the shape {factors.shape}. Give a row for each combination, "
            f"with a factor for each of the {cases} load cases."
        )
    return factors


def _check(
    tubes: Sequence[Tube], strength: float, unit_weight: float, share: float, change: float
) -> None:
    if not len(tubes):
        raise InputError("tubes is empty. Give at least one Tube.")
    if not 0 < strength < np.inf:
        raise InputError(f"strength must be positive, in kN/m², not {strength}.")
    if not 0 <= unit_weight < np.inf:
        raise InputError(f"unit_weight must be 0 or more, in kN/m³, not {unit_weight}.")
    for name, value in (("unchanged_share", share), ("mass_change", change)):
        if not 0 <= value <= 1:
            raise InputError(f"{name} is a share from 0 to 1, not {value}. Write 1% as 0.01.")
