"""What a user does to a study. Each function does it to odsql and to the reference's memory."""

import math

import pytest

import odsql

from . import brute_force
from .sketches import EDITS, METALS, WINDS, Key

SEARCHES = (
    {"method": "enumerate"},
    {"method": "enumerate"},
    {"method": "enumerate", "more": 5},
    {"method": "guided"},
    {"method": "guided"},
    {"method": "guided", "more": 7},
    {"method": "expand"},
    {"method": "sample", "more": 6},
)


def run(twin, draw):
    search = draw.choice(SEARCHES)
    if twin.sketch.scatter and search["method"] == "guided":  # Its models of draws are slow.
        search = {"method": "guided", "more": 20}
    if not admissible(twin):
        return edit(twin, draw)
    try:
        result = twin.study.run(**search, seed=0 if twin.sketch.scatter else draw.randrange(100))
    except odsql.InputError as error:
        result = error
    twin.runs.append(twin.take_calls())
    if not brute_force.can_be_scored(twin.front(), twin.sketch.preference()):
        assert "Remove its weight" in str(result)
        twin.is_fresh = twin.is_enumerated = twin.was_complete = False
        return search, "refused"
    if isinstance(result, odsql.InputError):
        raise result
    assert result.evaluated == twin.runs[-1] <= search.get("more", result.evaluated)
    assert {twin.variant_in(row) for row in result.front} == {each.variant for each in twin.front()}
    if search == {"method": "enumerate"}:
        assert result.stop_reason == "complete"
    twin.is_fresh, twin.is_enumerated = True, search == {"method": "enumerate"}
    twin.was_complete = result.stop_reason == "complete"
    assert not twin.was_complete or brute_force.is_front_proven(twin.sketch, twin.results)
    return search


def evaluate(twin, draw):
    if not admissible(twin):
        return edit(twin, draw)
    variant = draw.choice(admissible(twin))
    draws = twin.sketch.scatter and twin.sketch.needed() + draw.randint(0, 5)
    twin.study.evaluate(twin.name_of(variant, draw), draws=draws)
    twin.take_calls()
    assert all(each.count >= (draws or 1) for each in twin.design(variant).draws.values())
    return variant


def import_(twin, draw):
    """Import results that the study lacks. Some variants get only some of their scenarios."""
    if twin.sketch.spread:
        return evaluate(twin, draw)
    winds = {each["wind"] for each in twin.sketch.cases().values()}
    variants = draw.sample(twin.sketch.variants(), draw.randint(2, 4))
    keys = [Key(each, wind) for each in variants for wind in sorted(winds) if draw.random() < 0.85]
    if twin.sketch.scatter:
        keys = [key._replace(draw=draw.random()) for key in keys for _ in range(draw.randint(2, 5))]
    new = _results(twin, [key for key in keys if key not in twin.results], draw)
    if not new:
        return (forget if twin.results else run)(twin, draw)
    assert twin.study.import_(_rows(twin, new)).stored == len(new)
    twin.results |= {key: brute_force.as_stored(outputs) for key, outputs in new.items()}
    return new


def replace(twin, draw):
    """Correct the results of a design, more often one of the front. It takes --replace."""
    if twin.sketch.scatter:
        return import_(twin, draw)
    variants = [each.variant for each in twin.front()] * 5 + twin.sketch.variants()
    variant = draw.choice(variants)
    keys = [key for key, outputs in twin.results.items() if key.variant == variant and outputs]
    new = _results(twin, keys, draw)
    new = {key: outputs for key, outputs in new.items() if outputs != twin.results[key]}
    if not new:
        return import_(twin, draw)
    if draw.random() < 0.15:
        with pytest.raises(odsql.InputError, match="replace"):
            twin.study.import_(_rows(twin, new))
        return "refused", new
    assert twin.study.import_(_rows(twin, new), replace=True).replaced == len(new)
    twin.results |= {key: brute_force.as_stored(outputs) for key, outputs in new.items()}
    return new


def forget(twin, draw):
    size, metal, wind = draw.choice(twin.sketch.sizes), draw.choice(METALS), draw.choice(WINDS)
    is_size = f"{twin.column('size')} = {size}"
    is_metal = f"{twin.column('metal')} = $${metal}$$"
    conditions = {
        f"{is_size} and {is_metal}": lambda key: key.variant[:2] == (size, metal),
        f"{is_size} and {twin.column('wind')} = {wind}": lambda key: (
            (key.variant.size, key.wind) == (size, wind)
        ),
        "status = 'failed'": lambda key: twin.results[key] is None,
    }
    where = draw.choice(list(conditions))
    gone = list(filter(conditions[where], twin.results))
    assert twin.study.forget(where) == len(gone)
    for key in gone:
        del twin.results[key]
    return where


def edit(twin, draw):
    change = draw.choice(EDITS)
    twin.edit(change(twin.sketch, draw))
    twin.study.update()
    return twin.sketch


def pick(twin, draw):
    contenders = brute_force.contenders(twin.designs())
    if not (contenders and brute_force.can_be_scored(twin.front(), twin.sketch.preference())):
        return run(twin, draw)
    if twin.pick and draw.random() < 0.5:
        twin.pick = None
        twin.study.choose(unpick=True)
        return None
    twin.pick = draw.choice(contenders).variant
    twin.study.choose(pick=twin.name_of(twin.pick, draw), note="It's agreed")
    return twin.pick


def admissible(twin):
    return [each for each in twin.sketch.variants() if not twin.design(each).rejected_by]


def _results(twin, keys, draw):
    """Results from elsewhere, which differ from those that the model would give."""
    return {key: twin.sketch.model(key, edition=draw.randrange(1, 1000)) for key in keys}


def _rows(twin, results):
    sketch = twin.sketch
    blank = sketch.named(dict.fromkeys([*sketch.variables(), *sketch.outputs()]))
    return [
        blank
        | sketch.given(variant)
        | sketch.named({"wind": wind})
        | sketch.named({k: math.nan if v is None else v for k, v in (outputs or {}).items()})
        | {"error": None if outputs else "the solver diverged"}
        for (variant, wind, *_), outputs in results.items()
    ]


CHANGES = (run, evaluate, import_, replace, forget, edit, pick)
