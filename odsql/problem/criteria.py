"""Objectives and constraints: what is derived from the stored outputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from odsql.errors import InputError
from odsql.problem.formulas import Formula
from odsql.problem.spec import ConstraintSpec, ObjectiveSpec
from odsql.sql import quote


@dataclass(frozen=True)
class Objective:
    name: str
    maximise: bool
    formula: Formula
    derived: bool
    """Whether it is a column of its own. The short form only names a variable or an output."""
    outputs: frozenset[str]
    """The lower-case names of the outputs that it needs, through other objectives too."""

    @property
    def minimised(self) -> str:
        """SQL for its column with the sign that makes less better."""
        return f"-{quote(self.name)}" if self.maximise else quote(self.name)


@dataclass(frozen=True)
class Constraint:
    name: str
    formula: Formula
    tolerance: float
    outputs: frozenset[str]
    """The outputs that it needs. A constraint that needs none is checked before evaluation."""


def objective_formula(name: str, spec: ObjectiveSpec) -> Formula:
    text = spec.minimise or spec.maximise
    if not text or (spec.minimise and spec.maximise):
        raise InputError(f"objectives.{name}: give either minimise or maximise, with a formula.")
    return Formula(text, f"objectives.{name}")


def is_derived(name: str, formula: Formula) -> bool:
    return formula.text.strip().lower() not in (name.lower(), quote(name.lower()))


def make_objectives(
    specs: Mapping[str, ObjectiveSpec], formulas: Mapping[str, Formula], outputs: set[str]
) -> dict[str, Objective]:
    """The objectives by lower-case name, each after those that its formula reads."""
    derived = {name.lower(): name for name in specs if is_derived(name, formulas[name])}
    reads = {
        name: [derived[read.lower()] for read in formula.names if read.lower() in derived]
        for name, formula in formulas.items()
    }
    try:
        order = list(TopologicalSorter(reads).static_order())
    except CycleError as error:
        raise formulas[error.args[1][0]].error(
            "this objective depends on itself. Give it a name that its formula does not use."
        ) from None
    made: dict[str, Objective] = {}
    for name in order:
        needs = _needs(formulas[name], outputs, made)
        maximise = specs[name].maximise is not None
        made[name.lower()] = Objective(
            name, maximise, formulas[name], name.lower() in derived, needs
        )
    return made


def make_constraint(
    name: str,
    spec: ConstraintSpec,
    formula: Formula,
    outputs: set[str],
    objectives: Mapping[str, Objective],
) -> Constraint:
    if name.lower() == "domain":
        raise InputError("constraints.domain: this name is reserved. Rename the constraint.")
    return Constraint(name, formula, spec.tolerance, _needs(formula, outputs, objectives))


def _needs(
    formula: Formula, outputs: set[str], objectives: Mapping[str, Objective]
) -> frozenset[str]:
    names = {name.lower() for name in formula.names}
    through = (objectives[name].outputs for name in names if name in objectives)
    return frozenset(names & outputs).union(*through)
