"""The panel above a watched report: what the commands at work on the study are doing."""

import json
import time
from typing import Any, NamedTuple

from odsql.decision.scope import describe
from odsql.reports.contents import SearchRecord
from odsql.reports.page import render
from odsql.store.presence import RUN, Activity

_MOST_IN_FLIGHT = 50
"""The most evaluations under way that are listed, oldest first. A cluster may have thousands."""
_ENDINGS = {
    "complete": "has checked every admissible design",
    "budget": "has used up its budget",
    "time": "has reached its time limit",
    "stalled": "has run out of patience",
    "waiting": "is waiting for results",
    "noise": "has found that the results scatter",
}


class Flight(NamedTuple):
    seconds: float
    variant: str


def progress_panel(
    at_work: list[Activity], search: SearchRecord | None, ending: str | None, fault: str | None
) -> str:
    """Return the panel's HTML.

    `search` is what was last read, and `ending` the reason for which its latest run stopped.
    `fault` says why the study could not be read, if it could not.
    """
    now = time.time()
    run = next((each for each in at_work if each.purpose == RUN), None)
    begun = sorted((start, text) for each in at_work for text, start in each.in_flight.values())
    counts: dict[str, Any] = run.progress if run else {}
    return render(
        "progress.html",
        search=search,
        fault=fault,
        ending=ending,
        endings=_ENDINGS,
        seconds=run and max(0.0, now - run.began),
        running=run is not None,
        counts=counts,
        in_flight=len(begun),
        flights=[
            Flight(max(0.0, now - start), describe(json.loads(text)))
            for start, text in begun[:_MOST_IN_FLIGHT]
        ],
    )
