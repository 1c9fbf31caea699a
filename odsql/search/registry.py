"""The search methods by name. A new method is one file in this package and one line here.

Problem files and the command line read this list, so it imports a method only when one runs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from odsql.search.base import Method


@dataclass(frozen=True)
class MethodKind:
    """Where a method's class is, and what the rest of odsql needs to know about it."""

    source: str
    """The class, as `module:Name` within this package."""
    local: bool = False
    """It moves from a start to neighbours, so it has a path and `neighbourhood` applies."""
    uses_stored: bool = False
    """It begins from the evaluations stored in its scope, which count against its budget."""
    exhaustive: bool = False
    """It visits the whole grid, which must therefore be small enough."""
    skips: bool = False
    """It wants only the front, so a variant that is ruled out needs no further scenario."""
    has_models: bool = False
    """It predicts results, so it can learn from other scopes and aim at a preference."""
    needs_limit: bool = False
    """It has no end of its own short of the whole grid, so a run needs a budget or the like."""

    @property
    def follows_path(self) -> bool:
        """Whether its path depends only on its start and neighbourhood, as `radius` needs."""
        return self.local and not self.uses_stored

    def load(self) -> "Callable[..., Method]":
        """Import the class, which takes a `Space` and `Settings`.

        With `uses_stored` it also takes the known points with their outcomes, the pending points,
        and what its `state()` last returned.
        """
        return cast("Callable[..., Method]", resolve_name(f"odsql.search.{self.source}"))


METHODS = {
    "guided": MethodKind(
        "guided:Guided", local=True, uses_stored=True, skips=True, has_models=True
    ),
    "walk": MethodKind("walk:Walk", local=True),
    "expand": MethodKind("expand:Expand", local=True),
    "enumerate": MethodKind("enumeration:Enumeration", exhaustive=True),
    "sample": MethodKind("sample:Sample", uses_stored=True, needs_limit=True),
}
