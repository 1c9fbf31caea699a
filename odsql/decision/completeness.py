"""Says how far a stage's front can be trusted, and why an empty one is empty."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from odsql.decision.constraints import nearest
from odsql.decision.scope import Scope
from odsql.errors import count
from odsql.problem.definition import fingerprint
from odsql.search.registry import METHODS
from odsql.sql import query
from odsql.store.cases import in_scope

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
_AT_REST = {
    "local": "The front is complete among its neighbours: all were checked, "
    "but a better variant may lie farther off.",
    "corner": "The front may be incomplete: the walk ended at its corners, and checked only the "
    "neighbours of its path. The method 'expand' checks those of the whole front.",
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
_TO_CONFIRM = "`odsql evaluate NUMBER` completes one, and --method enumerate completes all"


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
    if not runs:
        return _cut_short("no search has run, so it covers only the results that were stored")
    latest = runs[0]
    reason, gap = latest["stop_reason"], ""
    if partial := len(scope.reader.partial_results(scope.stage)):
        lacks = "lacks" if partial == 1 else "lack"
        cause = f"{count(partial, 'result')} from a table {lacks} an output that is read"
        return _cut_short(cause + ". Supply it, or run with --retry-failed" * with_remedy)
    was_whole = any(run["current"] and run["stop_reason"] == "complete" for run in runs)
    if was_whole and not (gap := _gap(scope)):
        return "complete", "The front is complete: every admissible variant was checked."
    if reason in _AT_REST and not (
        gap := _gap(scope, latest["revision"]) or _changed(scope, latest)
    ):
        return reason, _AT_REST[reason]
    if reason == "local" and (cause := _unconfirmed(scope, latest)):
        return _cut_short(cause + f". {_TO_CONFIRM}" * with_remedy)
    remedy = _REMEDIES.get(reason, "Run it again") if with_remedy and reason else None
    return _cut_short(_CUT_SHORT.get(reason, gap) + (f". {remedy}" if remedy else ""))


def _cut_short(cause: str) -> tuple[str, str]:
    return "cut short", f"The front was cut short and may be incomplete: {cause}."


def _gap(scope: Scope, since: int = 0) -> str:
    """Say what the front lacks although its search came to an end, or return ''.

    Results may have been forgotten `since` a revision, or corrected to let a skipped design in.
    """
    if _has_forgotten(scope, since):
        return "some results were forgotten after the search"
    undecided = _count_open(scope)
    lacks = "lacks" if undecided == 1 else "lack"
    return (
        f"{count(undecided, 'design')} that may belong on it {lacks} results" if undecided else ""
    )


def _has_forgotten(scope: Scope, since: int) -> bool:
    forgotten = _stored(scope, f"retracted and outdated is null and e.revision > {since}")
    unknown = f"rejected_by is null and variant_id not in (select variant_id from {scope.designs})"
    return bool(
        forgotten and scope.reader.table(f"select 1 from ({forgotten}) where {unknown} limit 1")
    )


def _count_open(scope: Scope) -> int:
    counted = scope.query("open_designs", settled=scope.settled, **scope.dominance)
    return int(scope.reader.table(counted).rows[0][0])


def _unconfirmed(scope: Scope, run: Mapping[str, Any]) -> str:
    """Say so if a search with models chose to leave designs short of draws, or return ''."""
    method = METHODS.get(run["method"])
    if not (method and method.has_models and scope.reader.problem.uncertainty.has_draws):
        return ""
    if _has_forgotten(scope, run["revision"]) or not (left := _count_open(scope)):
        return ""
    return f"the search expected no gain from {count(left, 'design')}, and left " + (
        "it short of its draws" if left == 1 else "them short of their draws"
    )


def _changed(scope: Scope, run: Mapping[str, Any]) -> str:
    """Say so if the front is no longer the one whose neighbours a run has checked, or return ''."""
    newer = f"outdated is null and status = 'ok' and e.revision > {run['revision']}"
    if not (changed := _stored(scope, newer)):
        return ""
    counted = scope.query("changed_since", changed=changed)
    [(number,)] = scope.reader.table(counted, {"ended_at": run["ended_at"]}).rows
    return "its results have changed since the search" if number else ""


def _stored(scope: Scope, which: str) -> str | None:
    """Return a query for the scope's evaluations that meet a condition, unless no stage has any."""
    has_any = scope.reader.table(f"select 1 from _odsql.evaluations as e where {which} limit 1")
    return in_scope(scope.reader.columns, scope.stage, which) if has_any else None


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
        uncertainty = scope.reader.problem.uncertainty
        needed = f"the {uncertainty.draws:,} draws that it needs" if uncertainty.has_draws else ""
        run = scope.reader.latest_run(scope.stage)
        is_at_rest = uncertainty.has_draws and run and run.stop_reason == "local"
        return (
            f"The front is empty: no variant of {scope.label} has passed "
            f"{needed or 'all its scenarios'} yet, "
            f"and {count(counts['incomplete'], 'variant')} may. "
            + (f"{_TO_CONFIRM}." if is_at_rest else "Another run evaluates those.")
        )
    sentences = [f"The front is empty: no evaluated variant of {scope.label} is feasible."]
    if least_violating := nearest(scope):
        sentences.append(least_violating)
    if counts["failed"]:
        failed = count(counts["failed"], "evaluation")
        sentences.append(f"{failed} failed, the last with: {counts['last_error']}")
    return " ".join(sentences)
