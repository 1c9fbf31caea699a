"""Scores a front, and measures how far the weights may move before the choice changes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from odsql.decision.baseline import NO_CHANGES
from odsql.decision.candidates import Candidates, Criterion
from odsql.decision.points import define_points, keep_rows, kept_rows
from odsql.errors import InputError, count, log, suggest
from odsql.sql import literal, query
from odsql.tables import Table

SCALES = ("range", "max")
RULES = ("sum", "chebyshev", "knee")

_RANGE_COLUMNS = ("criterion", "weight", "lowest", "highest")


@dataclass(frozen=True, kw_only=True)
class Preference:
    """How a front is scored. `odsql.choose` describes each field."""

    weights: Mapping[str, object] | None = None
    scale: str = "range"
    rule: str = "sum"

    def __post_init__(self) -> None:
        for name, valid in (("scale", SCALES), ("rule", RULES)):
            word = str(getattr(self, name)).strip().lower()
            if word not in valid:
                raise InputError(f"There is no {name} '{word}'. {suggest(word, valid)}")
            object.__setattr__(self, name, word)


class Choice(Table):
    """A front with each row's score in the last column, best first."""

    def __init__(self, rows: Table, weight_ranges: Table) -> None:
        super().__init__(
            rows.columns, rows.rows, types=rows.types, units=rows.units, members=rows.members
        )
        self.weight_ranges = weight_ranges
        """A row for each `criterion`: its `weight` as a share of 1, and the `lowest` and `highest`
        weight at which the first row stays best while the others keep their proportions."""
        self.baseline = NO_CHANGES
        """A row for each `objective`: its value for the problem's `baseline` and for the `chosen`
        design, and the `change`, also in `percent`. It is empty without a baseline."""
        self.picked: int | None = None
        """The number of the design that was picked. Without one, the first row is chosen."""

    @property
    def margin(self) -> float | None:
        """By how much the runner-up's score is worse, or None if there is no runner-up."""
        scores = [row[-1] for row in self.rows[:2] if row[-1] is not None]
        return round(float(scores[1] - scores[0]), 12) if len(scores) == 2 else None


def choice(candidates: Candidates, preference: Preference, where: str | None = None) -> Choice:
    """Return the front with its `score`, best first. The objectives in order break ties."""
    weights = _weights(candidates, preference.weights)
    define_points(candidates, where)
    candidates.connection.execute(
        query(
            "decision/criteria",
            criteria=", ".join(f"({candidates.minimised(each)})::double" for each in weights),
            axes=", ".join(candidates.axes),
            order=candidates.order,
            numbered=candidates.numbered,
            row_id=candidates.row_id,
        )
    )
    _check_criteria(candidates, weights, preference)
    keep_rows(candidates, f"from {_scored('decision_criteria', weights.values(), preference)}")
    added = [f"kept.score as {candidates.added('score')}"]
    rows = kept_rows(candidates, added, ["kept.score nulls last"])
    return Choice(rows, _weight_ranges(candidates, weights, preference))


def _weights(candidates: Candidates, given: Mapping[str, object] | None) -> dict[Criterion, float]:
    """Return weights that sum to 1, for every objective and then for other weighted columns."""
    weights = candidates.numbers(given, "weight") if given else None
    if weights is None:
        return dict.fromkeys(candidates.objectives, 1 / len(candidates.objectives))
    for criterion, weight in weights.items():
        if weight < 0:
            raise InputError(
                f"The weight of '{criterion.name}' is negative. Give 0 or more; "
                "to prefer large values of a column, maximise it."
            )
    largest = max(weights.values())
    if not largest:
        raise InputError("Every weight is 0, so no row would be preferred. Raise at least one.")
    total = sum(weight / largest for weight in weights.values())
    shares = {each: weight / largest / total for each, weight in weights.items() if weight}
    return dict.fromkeys(candidates.objectives, 0.0) | shares


def _check_criteria(
    candidates: Candidates, weights: dict[Criterion, float], preference: Preference
) -> None:
    """Refuse a preference that cannot score the front, and warn of rows that get no score."""
    found = Table.fetch(candidates.connection, query("decision/criteria_bounds")).rows
    divides = preference.scale == "max" and preference.rule != "knee"
    for criterion in (each for each, weight in weights.items() if weight):
        if divides and criterion.maximise:
            raise _not_divisible(f"'{criterion.name}' is maximised")
    for (criterion, weight), (least, gaps) in zip(weights.items(), found, strict=False):
        if weight and least is None:
            raise InputError(
                f"No row of the front has a number for '{criterion.name}'. Remove its weight."
            )
        if weight and divides and least < 0:
            raise _not_divisible(f"'{criterion.name}' goes down to {least:g} on the front")
        if weight and gaps:
            rows = count(gaps, "row")
            log.warning("No score for %s: '%s' is empty, NaN or infinite.", rows, criterion.name)


def _not_divisible(fact: str) -> InputError:
    return InputError(
        "The scale 'max' divides by the largest value, which reverses the preference for negative "
        f"values and maximised columns, and {fact}. Use the scale 'range'."
    )


def _scored(source: str, weights: Iterable[float], preference: Preference) -> str:
    options = f"scale := '{preference.scale}', rule := '{preference.rule}'"
    return f"scored('{source}', criteria, [{', '.join(map(literal, weights))}], {options})"


def _weight_ranges(
    candidates: Candidates, weights: dict[Criterion, float], preference: Preference
) -> Table:
    """Return `Choice.weight_ranges`. It is empty for the knee, which ignores the weights' sizes."""
    if preference.rule == "knee":
        return Table(_RANGE_COLUMNS, [])
    terms = []
    for number, (criterion, weight) in enumerate(weights.items()):
        alone = _scored("contenders", [float(each == criterion) for each in weights], preference)
        about = f"{number} as place, {literal(criterion.name)} as criterion, {literal(weight)}"
        terms.append(f"select row_id, {about} as weight, score as term from {alone}")
    ranges = query("decision/weight_ranges", terms="\nunion all\n".join(terms))
    return Table.fetch(candidates.connection, ranges, {"rule": preference.rule})
