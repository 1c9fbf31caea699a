"""Keeping stored numbers from changing their meaning when a unit is edited."""

import math
import re
from collections.abc import Mapping
from typing import Any

from odsql.errors import InputError, count, log
from odsql.problem.names import spelling
from odsql.problem.problem import Problem
from odsql.store.rows import Answer, Evaluation, Note
from odsql.store.writer import StudyWriter
from odsql.tables.units import plain_unit

Outputs = dict[str, Any]


def guard_units(writer: StudyWriter, *, relabel: bool, convert: Mapping[str, Any]) -> None:
    """Refuse a changed unit of stored numbers, unless they are to be relabelled or converted."""
    problem, earlier = writer.problem, writer.earlier_problem
    before = writer.recall(Note.UNITS, of=problem.version)
    if before is None:  # A study of format 1 has no units but those in its problem.
        is_same = earlier and earlier.version == problem.version
        before = (
            {n.lower(): u for n, u in _stored_units(earlier).items()} if earlier and is_same else {}
        )
    now = _stored_units(problem)
    changed = [n for n in now if plain_unit(before.get(n.lower(), now[n])) != plain_unit(now[n])]
    factors = _factors(problem, convert, changed)
    unsettled = [name for name in changed if name not in factors]
    if unsettled and not relabel and _has_results(writer):
        name = unsettled[0]
        conversion = f"convert them with `odsql update --convert {name}=FACTOR`, "
        raise InputError(
            f"The unit of '{name}' was {before[name.lower()]}, and is now {now[name]}, but the "
            f"stored numbers are unchanged. Either {conversion * (name in problem.outputs)}relabel "
            "them as they are with `odsql update --same-model`, or raise `version` under "
            "[evaluator] to evaluate anew."
            + ("" if name in problem.outputs else " Only outputs can be converted.")
        )
    if factors:
        _convert(writer, factors)
    writer.note(Note.UNITS, before | {n.lower(): u for n, u in now.items()}, of=problem.version)


def in_present_units(writer: StudyWriter, stored: Evaluation, outputs: Outputs) -> Outputs:
    """Convert outputs that are read from an evaluation's folder, as its stored ones have been."""
    for last_id, factors in writer.recall(Note.CONVERSIONS, of=stored.model_version) or []:
        if stored.evaluation_id <= last_id and stored.status != "pending":
            outputs = _multiplied(outputs, factors)
    return outputs


def _stored_units(problem: Problem) -> dict[str, str]:
    """Return the units of the evaluator's inputs and outputs. No formula's value is stored."""
    if not problem.spec.evaluator:
        return {}
    stored = {name.lower() for name in (*problem.inputs, *problem.outputs)}
    return {name: unit for name, unit in problem.units.items() if name.lower() in stored}


def _has_results(writer: StudyWriter) -> bool:
    query = "from _odsql.evaluations where model_version = ? and not retracted limit 1"
    return bool(writer.reader().table(query, [writer.problem.version]))


def _factors(problem: Problem, convert: Mapping[str, Any], changed: list[str]) -> dict[str, float]:
    factors = {}
    for given, text in convert.items():
        name = spelling(given, problem.outputs, "convert", "output")
        if name not in changed:
            raise InputError(
                f"convert: the unit of '{name}' is still that of the stored numbers, which may be "
                "converted already. Give it its new unit in the problem first."
            )
        try:
            factors[name] = float(text)
        except (TypeError, ValueError):
            factors[name] = math.nan
        if not 0 < factors[name] < math.inf:
            raise InputError(f"convert: the factor of '{name}' is {text}. Give a number above 0.")
    return factors


def _convert(writer: StudyWriter, factors: Mapping[str, float]) -> None:
    """Multiply outputs in every evaluation of the present version, also in forgotten ones."""
    by_key = {key: factors[name] for name in factors for key in writer.columns.outputs[name]}
    version, converted = writer.problem.version, 0
    everything = writer.evaluations("model_version = ?", [version])
    if everything:
        earlier = writer.recall(Note.CONVERSIONS, of=version) or []
        writer.note(
            Note.CONVERSIONS, [*earlier, [everything[-1].evaluation_id, by_key]], of=version
        )
    for stored in everything:
        outputs = writer.outputs(stored)
        if by_key.keys() & outputs.keys():
            outputs = _multiplied(outputs, by_key)
            writer.amend(stored, Answer(stored.status, outputs, stored.error, stored.seconds))
            converted += 1
    log.info("Converted %s in %s.", ", ".join(factors), count(converted, "evaluation"))


def _multiplied(outputs: Outputs, factors: Mapping[str, float]) -> Outputs:
    return outputs | {key: _scaled(outputs[key], factors[key]) for key in factors if key in outputs}


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_scaled(member, factor) for member in value]
    if isinstance(value, str) and re.fullmatch(r"[+-]?\d*\.?\d+([eE][+-]?\d+)?", value.strip()):
        value = float(value)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    # Rounding to the digits that a double holds gives 0.9 for 900 * 0.001.
    return float(f"{value * factor:.15g}") if is_number else value
