"""A column of a report, and how its values are spelled for people."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from odsql.tables import format_cell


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
    numeric: bool = True
    is_array: bool = False
    maximise: bool = False

    @property
    def title(self) -> str:
        return f"{self.label} [{format_cell(self.unit)}]" if self.unit else self.label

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
