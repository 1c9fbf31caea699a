"""Gathering the sensitivities, effects and cross-validation of a stage's models."""

from collections.abc import Sequence

from odsql.errors import InputError
from odsql.predictions.sensitivity import Sensitivity, sensitivities
from odsql.problem.names import spelling
from odsql.problem.stage import Stage
from odsql.reports.drivers import Drivers, EffectCurve, Share
from odsql.reports.gather.quantities import Vocabulary, member_of
from odsql.store.reader import StudyReader

_MOST_TRENDS = 4
"""The number of the most influential variables whose effects are drawn."""
_LEAST_SHARE = 0.005
"""A variable with a smaller total share has no effect that could be seen."""


def gather_drivers(
    reader: StudyReader, stage: Stage, outputs: Sequence[str], variable: str | None = None
) -> list[Drivers]:
    """Fit a model to each output. With `variable`, only that one's effect is worked out."""
    words = Vocabulary(reader.columns, stage)
    found = sensitivities(reader, stage, outputs)
    factors = [factor.name for each in found[:1] for factor in each.factors]
    only = variable and spelling(variable, factors, "--x", "varied variable")
    if len(found) > len(outputs):
        raise InputError(f"'{outputs[0]}' is an array. Name one member, as in '{found[0].name}'.")
    return [_drivers(words, each, only) for each in found]


def _drivers(words: Vocabulary, found: Sensitivity, only: str | None) -> Drivers:
    factors = {factor.name: factor for factor in found.factors}
    shares = [
        Share(member_of(words.quantity(factors[name].column), factors[name].index), *pair)
        for name, pair in found.shares.items()
    ]
    if only:
        drawn = [share.variable for share in shares if share.variable.name == only]
    else:
        drawn = [share.variable for share in shares[:_MOST_TRENDS] if share.total >= _LEAST_SHARE]
    array, index = words.columns.problem.member_of(found.name)
    is_member = found.name.lower() not in words.columns.by_name and index is not None
    held_out = found.held_out
    return Drivers(
        output=member_of(words.quantity(array), index) if is_member else words.quantity(found.name),
        is_exact=found.is_exact,
        r2=found.r2,
        refusal=found.refusal,
        shares=shares,
        trends=[
            EffectCurve(each, factors[each.name].ordered, *found.effect(each.name))
            for each in drawn
        ],
        held_out=[
            dict(zip(held_out._fields, row, strict=True)) for row in zip(*held_out, strict=True)
        ]
        if held_out
        else [],
    )
