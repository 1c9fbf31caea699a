"""What a run reports, while it goes on and when it has ended."""

from dataclasses import dataclass
from typing import Any

from odsql.tables import Table


@dataclass
class Progress:
    """The counts of a run so far. `total` is the most that it will check, where that is known."""

    stage: int
    method: str
    total: int | None = None
    evaluated: int = 0
    reused: int = 0
    failed: int = 0
    running: int = 0
    advice: str = ""
    """Sentences on the best so far, the last gain, what more would add, and the time left."""
    outlook: str = ""
    """The same without the hypervolume, for a page whose chart has that on another scale."""
    expected_gain: float | None = None
    """What the next 20 evaluations are expected to add, as a share of the best so far."""
    seconds_left: float | None = None
    closing_checks: int | None = None
    """About how many checks of the front's neighbours remain, once nothing else does."""
    earlier: int = 0
    """How much of the budget was used before this run. A bar of progress starts there."""

    @property
    def checked(self) -> int:
        return self.evaluated + self.reused


@dataclass(frozen=True)
class StageResult:
    """A stage's front after a run, over all that is stored in its scope, and the run's counts."""

    stage: int
    run_id: int
    method: str
    neighbourhood: str
    checked: int
    evaluated: int
    reused: int
    failed: int
    stop_reason: str
    front: Table
    preferred: dict[str, Any] | None
    """None when the front is empty."""
    earlier: tuple["StageResult", ...] = ()
    """The stages that the same command ran before this one."""
