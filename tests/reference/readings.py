"""Each function reads the study by one command, and compares what it says with the reference."""

import json
import logging
import math
import re
from collections import Counter
from itertools import compress
from logging.handlers import BufferingHandler

from pytest import approx, raises

import odsql
from odsql.reports.contents import FateCode
from odsql.reports.gather.study import study_contents
from odsql.store.opening import open_reader

from . import brute_force, draws
from .formulas import written
from .sketches import some_filter, some_weights

ANSWERS = {
    "rejected": "rejected by",
    "failed": "failed with",
    "violates": "violates",
    "unusable": "unusable",
    "incomplete": "not evaluated",
    "front": "on the front",
    "dominated": "dominated by",
}


def same(theirs, ours):
    """Whether odsql's value is the reference's. A missing value may be NULL or NaN."""
    if isinstance(ours, list):
        return len(theirs) == len(ours) and all(map(same, theirs, ours))
    if theirs in (None, "NaN") or (isinstance(theirs, float) and math.isnan(theirs)):
        return ours is None
    return ours is not None and math.isclose(theirs, ours, abs_tol=1e-9)


def check_values(twin, row, design):
    for role, ours in design.values.items():
        theirs = row[twin.sketch.names[role]]
        assert same(theirs, ours), f"{role} of {design.variant} is {theirs}, and not {ours}"


def check_rows(twin, rows, designs):
    """The rows must be these designs, once each, with their values. Returns them in pairs."""
    ours = {design.variant: design for design in designs}
    found = [twin.variant_in(row) for row in rows]
    assert sorted(found, key=repr) == sorted(ours, key=repr)
    pairs = [(row, ours[variant]) for row, variant in zip(rows, found, strict=True)]
    for row, design in pairs:
        if design.is_whole:
            check_values(twin, row, design)
        if design.is_feasible and "odsql_draws" in row:
            check_certainty(twin, row, design)
    return pairs


def check_certainty(twin, row, design):
    """The count of draws, the intervals of the objectives, and the chances."""
    sketch, each = twin.sketch, design.draws.values()
    assert row["odsql_draws"] == min(own.count for own in each)
    for role, (sign, over, statistic) in sketch.objectives.items():
        low, high = (row[f"{sketch.names[role]}.{end}"] for end in ("low", "high"))
        if (value := design.values[role]) is None:
            continue
        if statistic == "worst":  # No number of draws bounds the worst that can happen.
            assert (low, high)[::sign] == (approx(value), None)
            continue
        assert low - 1e-9 <= value <= high + 1e-9, (role, low, value, high)
        if statistic == "mean" and (own := design.draws.get(over if sketch.scenarios else None)):
            ends = [draws.bound_of_mean(own.values(role), share) for share in (0.05, 0.95)]
            assert [low, high] == approx(ends, rel=1e-3, abs=1e-3), role
    for name, (test, _, rule) in sketch.limits.items():
        if isinstance(rule, float):
            lowest = min(draws.lowest_chance(own.passed(test), own.count) for own in each)
            assert row[f"{name}.chance"] == approx(min(o.passed(test) / o.count for o in each))
            assert row[f"{name}.chance_low"] == approx(lowest, abs=0.001)


def check_preferred(twin, variants):
    """One of the best scored is preferred, unless the user has picked a design."""
    best = twin.picked() or [each.variant for each in brute_force.best_scored(twin.scores())]
    assert len(variants) == bool(best) and set(variants) <= set(best)


def check_front(twin, rows):
    scores = twin.scores()
    for row, design in check_rows(twin, rows, scores):
        assert same(row["score"], scores[design])
    dominated_pick = [each for each in twin.picked() if each not in map(twin.variant_in, rows)]
    flagged = [twin.variant_in(row) for row in rows if row["preferred"]]
    check_preferred(twin, flagged + dominated_pick)


def check_completeness(twin, completeness):
    if completeness == "complete":
        assert brute_force.is_front_proven(twin.sketch, twin.results)
    else:
        assert not (twin.is_fresh and twin.is_enumerated)


def front_of(twin, is_wanted=None, known=(), **filters):
    """Call `front`, which must own up to what its rows may lack.

    That is so where a front that was complete is no longer proven, and where a design that
    `is_wanted` lacks evaluations and could still join the `known` ones.
    """
    notices, log = BufferingHandler(100), logging.getLogger("odsql")
    log.addHandler(notices)
    try:
        rows = twin.study.front(**filters)
    finally:
        log.removeHandler(notices)
    said = " ".join(notice.getMessage() for notice in notices.buffer)
    if twin.was_complete and not brute_force.is_front_proven(twin.sketch, twin.results):
        assert re.search("cut short|out of date|is empty", said)
    partial = [each for each in twin.designs() if brute_force.fate(each, []) == "incomplete"]
    if is_wanted and any(
        is_wanted(d) and not brute_force.is_out_of_reach(d, known) for d in partial
    ):
        assert re.search("every (scenario|draw)", said)
    return rows


def view_designs(twin, draw):
    rows, ours = twin.study.sql("from designs"), twin.front()
    assert ("odsql_draws" in rows.columns) == bool(twin.sketch.scatter)
    check_preferred(twin, [twin.variant_in(row) for row in rows if row["preferred"]])
    for row, design in check_rows(twin, rows, twin.designs()):
        assert row["feasible"] == design.is_feasible, design
        assert row["odsql_complete"] == (not design.lacking), design
        assert row["odsql_fate"] == brute_force.fate(design, ours), design


def view_front(twin, draw):
    check_front(twin, twin.study.sql("from front"))


def view_evaluations(twin, draw):
    """Each scenario keeps its own values, and each draw is an ordinary evaluation."""
    sketch, found = twin.sketch, {}
    for row in twin.study.sql("from evaluations"):
        variant, wind = twin.variant_in(row), row[sketch.names["wind"]]
        found[row["evaluation_id"]] = (variant, wind, row["status"] == "ok")
        own = not sketch.scatter and twin.design(variant).rows.get(row.get("odsql_scenario"))
        for role in sketch.columns() if own and own["wind"] == wind else ():
            assert same(row[sketch.names[role]], own[role]), (role, variant, wind)
    ours = [(key.variant, key.wind, bool(outputs)) for key, outputs in twin.results.items()]
    assert Counter(found.values()) == Counter(ours)


def export(twin, draw):
    path = twin.path.with_name("front.json")
    twin.study.export("front", path)
    check_front(twin, json.loads(path.read_text(encoding="utf-8")))


def front(twin, draw):
    check_front(twin, front_of(twin))


def front_where(twin, draw):
    test = some_filter(twin.sketch, draw)
    ours, where = twin.front(test), written(test, twin.sketch.names)
    check_rows(twin, front_of(twin, lambda design: design.holds(test), ours, where=where), ours)


def front_by(twin, draw):
    contenders, signs = brute_force.contenders(twin.designs()), twin.sketch.signs()
    metals = {design.variant.metal for design in contenders}
    groups = ([each for each in contenders if each.variant.metal == metal] for metal in metals)
    ours = [design for group in groups for design in brute_force.nondominated(group, signs)]
    by = [twin.sketch.names["metal"]]
    check_rows(twin, front_of(twin, lambda d: d.variant.metal not in metals, by=by), ours)


def front_ranks(twin, draw):
    contenders = brute_force.contenders(twin.designs())
    layers = brute_force.layers(contenders, twin.sketch.signs(), 3)
    ranks = {design: rank for rank, layer in enumerate(layers, 1) for design in layer}
    for row, design in check_rows(twin, front_of(twin, ranks=3), ranks):
        assert row["rank"] == ranks[design]


def front_objectives(twin, draw):
    """A column that is no objective is minimised, at the design's value."""
    roles = draw.sample(["mass", "spare", "pitch", "bill", "tilt"], 2)
    signs = {role: twin.sketch.signs().get(role, 1) for role in roles}
    rows = front_of(twin, objectives=list(twin.sketch.named(signs)))
    check_rows(twin, rows, twin.front(signs=signs))


def front_satisfactory(twin, draw):
    role, level = draw.choice([*twin.sketch.objectives, "sway"]), draw.randint(4, 8)
    test = ("<=" if twin.sketch.signs().get(role, 1) > 0 else ">=", role, level)
    rows = front_of(twin, satisfactory=twin.sketch.named({role: level}))
    check_rows(twin, rows, brute_force.contenders(twin.designs(), test))


def choose(twin, draw):
    sketch, rule = twin.sketch, draw.choice(["sum", "chebyshev"])
    weights = draw.choice([None, some_weights(sketch, draw)])
    test = draw.choice([None, some_filter(sketch, draw)])
    options = {
        "weights": weights and sketch.named(weights),
        "where": test and written(test, sketch.names),
        "rule": rule,
    }
    ours = twin.front(test)
    if not brute_force.can_be_scored(ours, weights or sketch.preference()):
        with raises(odsql.InputError, match="Remove its weight"):
            twin.study.choose(**options)
        return
    rows = twin.study.choose(**options)
    scores = brute_force.scores(ours, weights or sketch.preference(), sketch.signs(), rule)
    for row, design in check_rows(twin, rows, ours):
        assert same(row["score"], scores[design])
    in_order = [math.inf if score is None else round(score, 9) for score in rows["score"]]
    assert in_order == sorted(in_order)


def why(twin, draw):
    variants = twin.sketch.variants()
    met = [each.variant for each in twin.designs() + twin.front() if each.variant in variants]
    design = twin.design(draw.choice(variants + 2 * met))
    said = twin.study.why(twin.name_of(design.variant, draw))
    assert said.fate in _answers(twin, design), (str(said), design)
    if said.fate in ("rejected by", "violates"):
        named = {name for name in [*twin.sketch.limits, "stocked"] if _mentions(said.reason, name)}
        assert named == set(design.rejected_by or design.violated), said
    if design.is_whole and said.fate in ("on the front", "dominated by"):
        for name, limit in _limits_on_outputs(twin).items():
            _check_words_on_governing(twin, said.reason, name, design.governing(limit))


def _answers(twin, design):
    """The answers that are true of a design. One that lacks scenarios may be known to be beaten."""
    fate = brute_force.fate(design, twin.front())
    if fate == "incomplete" and brute_force.is_out_of_reach(design, twin.front()):
        return {"not evaluated", "dominated by"}
    return {ANSWERS[fate]}


def _mentions(text, word):
    return re.search(rf"\b{word}\b", text)


def _limits_on_outputs(twin):
    """The limits for which the reference knows what governs. With draws, it does not."""
    limits = () if twin.sketch.scatter else twin.sketch.limits.items()
    return {k: v for k, v in limits if brute_force.needs_outputs(twin.sketch, v.test)}


def _check_words_on_governing(twin, text, name, uses):
    if uses[0].member is None and len(twin.sketch.cases()) < 2:
        return
    words = text.partition("Governing:")[2].partition(name)[2].partition(";")[0]
    scenarios = [each for each in twin.sketch.scenarios if each in words]
    members = [int(number) for number in re.findall(r"\[(\d)]", words)]
    assert _is_among(uses, *members or [None], *scenarios or [None], twin), (text, uses)


def _is_among(uses, member, scenario, twin):
    """Whether a member and a scenario govern. No scenario need be named where all of them tie."""
    scenarios = {use.scenario for use in uses if use.member == member}
    return scenario in scenarios or (scenario is None and scenarios == set(twin.sketch.cases()))


def summary(twin, draw):
    said, designs, ours = twin.study.summary(), twin.designs(), twin.front()
    signs, contenders = twin.sketch.signs(), brute_force.contenders(designs)
    assert (said.front_size, said.feasible) == (len(ours), len(contenders))
    check_completeness(twin, said.completeness)
    if not ours:
        return
    assert said.hypervolume == approx(brute_force.hypervolume(ours, ours, signs))
    points = dict(zip(said.points[said.points.columns[0]], said.points, strict=True))
    extremes = {"ideal": (min, ours), "nadir": (max, ours), "anti-ideal": (max, contenders)}
    for point, (extreme, among) in extremes.items():
        for role, sign in signs.items():
            value = sign * extreme(sign * design.values[role] for design in among)
            assert same(points[point][twin.sketch.names[role]], value), (point, role)
    rows = {row["constraint"]: row for row in said.constraints}
    for name, limit in _limits_on_outputs(twin).items():
        _check_constraint(twin, rows[name], [use for each in ours for use in each.uses(limit)])


def _check_constraint(twin, row, uses):
    number = re.search(r"\[(\d)]$", row.get("governing_member") or "")
    member, scenario = number and int(number[1]), row.get("governing_scenario")
    assert _is_among(brute_force.greatest(uses), member, scenario, twin), (row, uses)


def predict(twin, draw):
    """A stored design is given as it is."""
    whole = [each for each in twin.designs() if each.is_whole and not each.rejected_by]
    if not (whole := [each for each in whole if None not in each.values.values()]):
        return view_designs(twin, draw)
    design = draw.choice(whole)
    name = twin.name_of(design.variant, draw)
    [row] = twin.study.predict(name) if isinstance(name, dict) else twin.study.predict(from_=name)
    assert row["odsql_evaluated"]
    assert row["odsql_feasible_chance"] == design.is_feasible
    assert row["odsql_front_chance"] == (design.variant in [d.variant for d in twin.front()])
    return check_values(twin, row, design)


def predict_in_scenario(twin, draw):
    """A scenario gives its own stored values. A parameter that no result had is refused."""
    sketch, contenders = twin.sketch, brute_force.contenders(twin.designs())
    if not contenders:
        return view_designs(twin, draw)
    design = draw.choice(contenders)
    with raises(odsql.InputError, match=re.escape(sketch.names["wind"])):
        twin.study.predict(sketch.given(design.variant) | sketch.named({"wind": 7}))
    if not sketch.scenarios:
        return None
    scenario = draw.choice(list(sketch.scenarios))
    [row] = twin.study.predict(sketch.given(design.variant) | {"odsql_scenario": scenario})
    for role in sketch.outputs():
        assert same(row[sketch.names[role]], design.rows[scenario][role]), (role, scenario)
    return None


def compare(twin, draw):
    rows, ours = twin.study.compare(), twin.front()
    assert list(rows["evaluated"]) == twin.runs
    assert all((row["on_front"] or 0) <= len(ours) for row in rows)
    if ours and twin.is_fresh and twin.is_enumerated:
        assert rows[-1]["nondominated"] == rows[-1]["on_front"] == len(ours)
        assert rows[-1]["hypervolume_share"] == approx(1)


def status(twin, draw):
    rows = twin.study.status()
    assert list(rows["evaluated"]) == twin.runs
    assert not (twin.is_fresh and rows[-1]["stale"])


def report(twin, draw):
    """The data of the report, but for its predictions."""
    with open_reader(twin.path) as reader:
        contents = study_contents(reader, None, models=False)
    points, ours = contents.answer.points, twin.front()
    check_completeness(twin, contents.answer.search.completeness)
    rows = [
        {column.name: points.fields[column.key][row] for column in points.columns}
        | {"variant_id": points.fields["id"][row]}
        for row in range(len(points.fates))
    ]
    # An objective that reads no output is exact, so the report draws no interval for it.
    for role in twin.sketch.objectives:
        if not brute_force.needs_outputs(twin.sketch, role):
            name = twin.sketch.names[role]
            rows = [{f"{name}.low": row[name], f"{name}.high": row[name]} | row for row in rows]
    check_rows(twin, list(compress(rows, points.fates == FateCode.FRONT)), ours)
    assert points.counts[FateCode.DOMINATED] == len(brute_force.contenders(twin.designs())) - len(
        ours
    )
    preferred = [twin.variant_in(row) for row in compress(rows, points.fields["preferred"])]
    check_preferred(twin, preferred)
    if not preferred:
        return
    design = twin.design(preferred[0])
    shown = {use.limit: use.check for use in contents.design.limits}
    for name, limit in _limits_on_outputs(twin).items():
        uses, check = design.governing(limit), shown[name]
        assert check.share == approx(uses[0].share)
        member = check.member and int(re.findall(r"\d", check.member)[-1])
        assert _is_among(uses, member, check.scenario, twin), (check, uses)


READINGS = (
    *(view_designs, view_designs, view_designs, view_designs, view_front, view_evaluations, export),
    *(front, front_where, front_by, front_ranks, front_objectives, front_satisfactory, choose),
    *(why, why, summary, summary, predict, predict_in_scenario, compare, status, report),
)
