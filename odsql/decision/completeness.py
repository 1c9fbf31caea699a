"""Says how far a stage's front can be trusted, and why an empty one is empty."""

from typing import NamedTuple

from odsql.decision.constraints import nearest
from odsql.decision.scope import Scope
from odsql.errors import count
from odsql.problem.definition import fingerprint
from odsql.sql import query

_CUT_SHORT = {
    "budget": "the search used up its budget",
    "time": "the search reached its time limit",
    "stalled": "the search ran out of patience",
    "preferred": "the search aimed at the preferred variant",
    "waiting": "the search is waiting for results",
    "failing": "the search stopped because its evaluations kept failing",
    "interrupted": "the search was interrupted",
    None: "the search is still under way",
}
_REMEDIES = {
    "budget": "Raise --budget, or pass --more",
    "time": "Run it again to go on",
    "stalled": "Raise --patience to go on",
    "preferred": "Run it with --aim front for the rest",
    "waiting": "Give them with `odsql tell`",
    "failing": "See `odsql status`",
    "interrupted": "Run it again to go on",
}


class Completeness(NamedTuple):
    code: str
    """One of the values of `Summary.completeness`."""
    sentence: str


def completeness(scope: Scope, *, with_remedy: bool = True) -> Completeness:
    """Judge a stage's front. The remedy for a search that was cut short names flags or commands."""
    code, sentence = _coverage(scope, with_remedy)
    if failed := scope.counts["failed"]:
        sentence += f" It leaves out {count(failed, 'variant')} whose evaluation failed."
    return Completeness(code, sentence)


def _coverage(scope: Scope, with_remedy: bool) -> tuple[str, str]:
    present = fingerprint(scope.reader.problem, scope.stage)
    runs = scope.reader.table(
        query("decision/coverage"), {"stage": scope.stage.number, "fingerprint": present}
    )
    if runs and (cause := _why_stale(scope, edited=not runs[0]["current"])):
        again = f"`odsql stage {scope.stage.number}` runs it again."
        return "stale", f"The front is out of date: {cause} since the search. {again}"
    valid = [run["stop_reason"] for run in runs if run["current"] and run["intact"]]
    if "complete" in valid:
        return "complete", "The front is complete: every admissible variant was checked."
    if not runs:
        cause = "no search has run, so it covers only the results that were stored"
    elif not runs[0]["intact"]:
        cause = "some results were forgotten after the search. Run it again"
    elif valid[0] == "local":
        return "local", (
            "The front is complete among its neighbours: all were checked, "
            "but a better variant may lie farther off."
        )
    elif valid[0] == "corner":
        return "corner", (
            "The front may be incomplete: the walk ended at its corners, and checked only the "
            "neighbours of its path. The method 'expand' checks those of the whole front."
        )
    else:
        cause = _CUT_SHORT[valid[0]]
        if with_remedy and valid[0]:
            cause += f". {_REMEDIES[valid[0]]}"
    return "cut short", f"The front was cut short and may be incomplete: {cause}."


def _why_stale(scope: Scope, *, edited: bool) -> str | None:
    if edited:
        return "the problem has changed"
    if scope.stage.number > 1 and scope.stage.number in scope.stale_stages:
        return "an earlier stage or its choice has changed"
    return None


def why_empty(scope: Scope) -> str:
    """Explain why a scope has no front, and name the variant that came nearest to feasible."""
    counts = scope.counts
    if counts["unusable"]:
        return f"The front is empty: no feasible variant of {scope.label} is usable."
    if not counts["evaluated"]:
        return f"The front is empty: no variant of {scope.label} is evaluated yet."
    if counts["incomplete"]:
        return (
            f"The front is empty: no variant of {scope.label} has passed all its scenarios yet, "
            f"and {count(counts['incomplete'], 'variant')} may. Another run evaluates those."
        )
    sentences = [f"The front is empty: no evaluated variant of {scope.label} is feasible."]
    if least_violating := nearest(scope):
        sentences.append(least_violating)
    if counts["failed"]:
        failed = count(counts["failed"], "evaluation")
        sentences.append(f"{failed} failed, the last with: {counts['last_error']}")
    return " ".join(sentences)
