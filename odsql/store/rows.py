"""The rows of the tables in `schema/`, each without its `revision`."""

from enum import StrEnum
from typing import Any, NamedTuple


class Note(StrEnum):
    """The facts that commands keep in a study. The store's own facts are private to it."""

    SOURCE = "source"
    HOME = "home"
    UNMATCHED = "unmatched"
    TABLE_IDS = "table ids"
    MODEL = "model"  # for each version
    READINGS = "readings"  # for each version
    LENGTHS = "lengths"  # for each version
    UNITS = "units"  # for each version
    CONVERSIONS = "conversions"  # for each version
    DRAWS = "draws"  # for each law of the uncertain parameters
    NOISE = "noise"  # for each version
    PICK = "pick"  # for each stage
    STATE = "state"  # for each search

    def key(self, of: object = None) -> str:
        return self.value if of is None else f"{self.value}:{of}"


class Pick(NamedTuple):
    """A user's choice of a stage's design. One without a design takes the choice back."""

    variant_id: int | None
    by: str | None = None
    at: float | None = None
    """Seconds since 1970, UTC."""
    note: str | None = None


def picks_in(fact: list[dict[str, Any]] | int | None) -> list[Pick]:
    """Return a stage's picks in their order. Formats 1 and 2 keep only a design's number."""
    if isinstance(fact, list):
        return [Pick(**each) for each in fact]
    return [Pick(fact)] if fact else []


class Fact(NamedTuple):
    key: str
    value: str


class Variant(NamedTuple):
    variant_id: int
    design: str
    stage: int
    obsolete: bool = False


class Evaluation(NamedTuple):
    evaluation_id: int
    variant_id: int
    inputs: str
    outdated: str | None
    first_variant_id: int
    first_inputs: str
    model_version: str
    stage: int
    origin: str
    status: str = "pending"
    outputs: str = "{}"
    error: str | None = None
    seconds: float | None = None
    folder: str | None = None
    finished_at: float | None = None
    retracted: bool = False


class Answer(NamedTuple):
    """The fields of an evaluation that its result gives."""

    status: str
    outputs: dict[str, Any]
    error: str | None = None
    seconds: float | None = None


class Run(NamedTuple):
    run_id: int
    stage: int
    method: str
    neighbourhood: str
    settings: str
    scope: str
    fingerprint: str
    inherited: int | None
    started_at: float
    seconds: float | None = None
    nondominated: int | None = None
    stop_reason: str | None = None


class RunStep(NamedTuple):
    run_id: int
    step: int
    evaluation_id: int
    centre_step: int | None
    reused: bool


class Attachment(NamedTuple):
    evaluation_id: int
    name: str
    kind: str
    content: str


class Curve(NamedTuple):
    digest: str
    points: Any
    """Doubles, as a list or a NumPy array."""


Row = Fact | Variant | Evaluation | Run | RunStep | Attachment | Curve

TABLES: dict[Any, str] = {
    Fact: "facts",
    Variant: "variants",
    Evaluation: "evaluations",
    Run: "runs",
    RunStep: "steps",
    Attachment: "attachments",
    Curve: "curves",
}

FIELDS = {table: len(kind._fields) for kind, table in TABLES.items()}

KEYS = {
    table: kind._fields[: 2 if kind in (RunStep, Attachment) else 1]
    for kind, table in TABLES.items()
}
"""The leading columns that identify a row. A later row with the same key replaces it."""
