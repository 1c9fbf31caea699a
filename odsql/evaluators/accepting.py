"""Turning what an evaluator gave into a result, keeping all of it that can be stored."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any, Self

from odsql.evaluators.base import Model
from odsql.evaluators.values import (
    Declared,
    Failure,
    Value,
    as_output,
    conform,
    declared_outputs,
    is_ready_curve,
    output_name,
)
from odsql.execution.base import Result
from odsql.execution.failures import failed

MOST_OUTPUTS = 2_000
"""Each output is a column of the study's views."""
FEWER_OUTPUTS = "Gather like numbers into lists, or name the ones to keep under [outputs]."


@dataclass(frozen=True)
class Expected:
    """The outputs that a problem declares, and those that its formulas read."""

    declared: Declared = field(default_factory=dict)
    needed: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(declared_outputs(model), model.needed)

    @property
    def spellings(self) -> dict[str, str]:
        """The problem's name for each output that it names, by that name in lower case."""
        return {name.casefold(): name for name in (*self.needed, *self.declared)}

    def accept(self, returned: Any) -> Result:
        """Return the result for a mapping of outputs.

        A value that is missing, is a `Failure` or cannot be stored is left out and named in a
        notice. It fails the evaluation only if a formula reads it, or if nothing else is left.
        """
        if not hasattr(returned, "items"):
            what = "nothing" if returned is None else f"a value of type {type(returned).__name__}"
            return failed(f"The evaluator returned {what}. Return named outputs: {{'mass': 12.5}}.")
        pairs = list(returned.items())
        if len(pairs) <= MOST_OUTPUTS:
            return self._accept(pairs)
        named = self.spellings
        result = self._accept([pair for pair in pairs if str(pair[0]).strip().casefold() in named])
        excess = f"The evaluator gave {len(pairs):,} outputs, and the limit is {MOST_OUTPUTS:,}."
        if not self.declared:
            kept = "Only those that formulas read were stored."
            return replace(result, stop=f"{excess} {kept} {FEWER_OUTPUTS}")
        notice = {"outputs": f"{excess} Only those under [outputs] are stored."}
        return replace(result, notices={**result.notices, **notice})

    def _accept(self, pairs: list[tuple[Any, Any]]) -> Result:
        outputs, left_out = self._storable(pairs)
        given = ", ".join(list(outputs)[:20]) or "none"
        for name, declared in self.declared.items():
            try:
                if name in outputs:
                    outputs[name] = conform(name, outputs[name], declared)
                elif name.casefold() not in left_out:
                    raise Failure(f"Missing output: {name}. The evaluator gave: {given}.")
            except Failure as failure:
                outputs.pop(name, None)
                left_out[name.casefold()] = str(failure)
        if not outputs:
            return failed(next(iter(left_out.values()), "The evaluator gave no outputs."))
        for name in self.needed:
            if reason := left_out.get(name.casefold()):
                return replace(failed(reason), outputs=outputs)
        notices = {
            f"output {name}": f"{reason} It is left out, and the other outputs are stored."
            for name, reason in left_out.items()
        }
        return Result("ok", outputs, notices=notices)

    def _storable(
        self, pairs: list[tuple[Any, Any]]
    ) -> tuple[dict[str, Value | None], dict[str, str]]:
        """Return the outputs that can be stored, and by lower-case name why the others cannot."""
        alike: dict[str, dict[str, Any]] = defaultdict(dict)
        outputs, left_out = {}, {}
        for key, value in pairs:
            try:
                alike[output_name(key).casefold()][key] = value
            except Failure as failure:
                left_out[repr(key)] = str(failure)
        spellings = self.spellings
        for folded, values in alike.items():
            key, *others = sorted(values, key=lambda key: key != spellings.get(folded))
            if others:
                clash = f"Output '{others[0]}' and '{key}' differ only in case. Rename one."
                if key != spellings.get(folded):
                    left_out[folded] = clash
                    continue
                left_out[repr(others[0])] = clash
            name = spellings[folded] if spellings.get(folded) in self.declared else output_name(key)
            try:
                if isinstance(value := values[key], Failure):
                    raise value
                is_ready = is_ready_curve(value, self.declared.get(name))
                outputs[name] = value.copy() if is_ready else as_output(name, value)
            except Failure as failure:
                left_out[folded] = str(failure)
        return outputs, left_out
