"""The errors that odsql raises on purpose, and the log that carries its notices."""

import difflib
import logging
import math
from collections.abc import Iterable, Sequence

log = logging.getLogger("odsql")


class OdsqlError(Exception):
    """Something could not be done. The message names the fault and the next step."""


class InputError(OdsqlError, ValueError):
    """A problem, table, option or query is wrong. Nothing was changed."""


class SetupError(InputError):
    """For a Python evaluator to raise when the problem is at fault, and not the variant.

    The run stops with its message, and stores no failure.
    """


def nearest_name(name: str, valid: Iterable[str]) -> str | None:
    """Return the valid name that is most like `name`, whatever its case, if any is like it."""
    by_folded = {option.casefold(): option for option in valid}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return by_folded[nearest[0]] if nearest else None


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid name nearest to `name`, or else lists some."""
    options = list({option.casefold(): option for option in valid}.values())
    if (nearest := nearest_name(name, options)) is not None:
        return f"Did you mean '{nearest}'?"
    if not options:
        return "There are none to choose from."
    return f"Choose from: {', '.join(options[:20])}{', ...' if len(options) > 20 else ''}."


def listed(names: Sequence[str]) -> str:
    """'a, b, c', or of many names the first eight and a count of the others."""
    first, others = names[:8], names[8:]
    return ", ".join(first) + (f" and {len(others):,} more" if others else "")


def count(number: int, noun: str) -> str:
    """'1 variant', '1,200 variants', 'about 10^40 variants'."""
    if number >= 10**15:
        return f"about 10^{int(math.log10(number))} {noun}s"
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
