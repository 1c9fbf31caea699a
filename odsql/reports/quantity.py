"""A column of a report, and how its values are spelled for people."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from odsql.tables import format_cell, format_column


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """A column of a report: a variable, an output, an objective or a column of a table."""

    key: str
    """The name that charts and scripts use, since a user's own could be read there as code."""
    name: str
    label: str
    """What people call it: the problem's label, or else its name."""
    unit: str | None = None
    description: str | None = None
    value_labels: Mapping[str, str] = field(default_factory=dict, compare=False)
    """The problem's names for some of its values, by the text that a table shows for each."""
    member_labels: tuple[str, ...] = field(default=(), compare=False)
    """What people call each member of an array, if the problem says."""
    member_keys: tuple[str, ...] = field(default=(), compare=False)
    """What names each member in place of its number, if they are the rows of a table."""
    basis: str = field(default="", compare=False)
    """How a design's evaluations give its value, such as 'worst of 3 scenarios', if they differ."""
    numeric: bool = True
    is_array: bool = False
    is_statistic: bool = False
    """Whether it says how sure a design's figures are, as the end of an interval does."""
    maximise: bool = False

    @property
    def title(self) -> str:
        title = f"{self.label} [{format_cell(self.unit)}]" if self.unit else self.label
        return f"{title}, {self.basis}" if self.basis else title

    @property
    def in_prose(self) -> str:
        """The label for the middle of a sentence: 'Steel mass' loses its capital, and 'CO2' not."""
        is_sentence_case = self.label != self.name and re.match("[A-Z][a-z]{2}", self.label)
        return self.label[0].lower() + self.label[1:] if is_sentence_case else self.label

    def spell(self, value: Any) -> str:
        """Return a value as people read it, without the unit. An array is cut to its ends."""
        if isinstance(value, list | tuple):
            members = list(map(self.spell, value))
            return ", ".join(members if len(members) <= 8 else [*members[:4], "…", members[-1]])
        text = format_cell(value)
        return self.value_labels.get(text, text)

    def unit_of(self, value: Any) -> str:
        """Return the unit that follows a value. A missing or a labelled value has none."""
        plain = value is not None and format_cell(value) not in self.value_labels
        return format_cell(self.unit) if plain else ""

    @property
    def sign(self) -> int:
        """Multiplying a value by this makes less better."""
        return -1 if self.maximise else 1


def rounded_column(values: Sequence[Any]) -> list[str]:
    """Spell a column of results to the decimal places that give its largest four digits.

    Where a typical value would keep fewer than three, all get more, up to seven.
    """
    sizes = sorted(abs(v) for v in values if isinstance(v, float) and math.isfinite(v) and v)
    if not sizes or not 1e-4 <= sizes[-1] < 1e12:
        return format_column(values)
    largest, typical = (math.floor(math.log10(sizes[n])) for n in (-1, len(sizes) // 2))
    places = max(0, 3 - largest, min(2 - typical, 6 - largest))
    while places and all(math.isclose(round(size, places - 1), size) for size in sizes):
        places -= 1
    return [f"{v:z.{places}f}" if isinstance(v, float) else format_cell(v) for v in values]
