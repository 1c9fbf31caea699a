"""Named formulas, objectives and constraints: what is derived from the stored values."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from odsql.errors import InputError
from odsql.problem.column import AGGREGATES
from odsql.problem.column_names import DottedNames
from odsql.problem.formulas import Formula
from odsql.problem.member_tables import MemberTable
from odsql.problem.scenarios import checked_over
from odsql.problem.spec import ObjectiveSpec, ProblemSpec
from odsql.problem.uncertainty import Uncertainty
from odsql.sql import quote


@dataclass(frozen=True)
class Derived:
    """A column that a formula computes: one of `[formulas]`, or an objective."""

    name: str
    formula: Formula
    outputs: frozenset[str]
    """The lower-case names of the outputs and the uncertain parameters that it needs."""
    level: int
    """The length of the longest chain of derived columns that it reads."""


@dataclass(frozen=True)
class Objective:
    name: str
    maximise: bool
    formula: Formula
    derived: bool
    """Whether it is a column of its own. The short form only names another column."""
    outputs: frozenset[str]
    """The lower-case names of the outputs and the uncertain parameters that it needs."""
    over: str = "worst"
    """How it is taken over the scenarios: 'worst', 'mean', or the name of one."""
    statistic: str | float = "mean"
    """How it is taken over the draws: 'mean', 'sd', 'worst', or a quantile."""

    @property
    def scenario(self) -> str | None:
        """The one scenario that counts, if `over` names one."""
        return None if self.over in AGGREGATES else self.over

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
    """As an objective's. A constraint that needs none of them is checked before evaluation."""
    label: str | None = None
    description: str | None = None
    over: str = "worst"
    """Whether it must hold in every scenario, which is 'worst', or for their 'mean'."""
    chance: float | None = None
    """The share of the draws in which it must hold, if that is not all of them."""
    statistic: str | None = None
    limits_mean: bool = False
    """Whether it limits the mean of the draws, by its `statistic` or since there is only noise."""


def table_numbers(spec: ProblemSpec) -> set[str]:
    """Return the names, in lower case, with which the formulas compute, before tables are read.

    A formula that cannot be parsed yet may name a member by its key.
    """
    texts = [each.formula for each in (*spec.formulas.values(), *spec.constraints.values())]  # type: ignore[attr-defined]
    texts += [text for each in spec.objectives.values() for text in (each.minimise, each.maximise)]
    texts += [text for each in spec.variables.values() for text in (each.when, each.where)]
    numbers = set()
    for text in filter(None, texts):
        with suppress(InputError):
            numbers |= Formula(text, "").numbers
    return numbers


class ParsedFormulas:
    """Every formula of a problem that reads a variant, by its section and name."""

    def __init__(self, spec: ProblemSpec, tables: Mapping[str, MemberTable]) -> None:
        meant = DottedNames(spec).meant
        names = {n.lower() for n in (*spec.variables, *spec.parameters, *spec.formulas)}
        keys = {key.lower() for table in tables.values() for key in table.keys} - names

        def parsed(texts: Mapping[str, str], where: str) -> dict[str, Formula]:
            return {n: Formula(text, where.format(n), meant, keys) for n, text in texts.items()}

        objectives = {name: _objective_text(name, given) for name, given in spec.objectives.items()}
        conditions = {n: v.when for n, v in spec.variables.items() if v.when is not None}
        self.named = parsed({n: f.formula for n, f in spec.formulas.items()}, "formulas.{}")
        self.objectives = parsed(objectives, "objectives.{}")
        self.constraints = parsed(
            {n: c.formula for n, c in spec.constraints.items() if c.formula is not None},
            "constraints.{}",
        )
        self.when = parsed(conditions, "variables.{}.when")
        self.derived_objectives = {
            name: formula
            for name, formula in self.objectives.items()
            if formula.text.strip().lower() not in (name.lower(), quote(name.lower()))
        }

    def __iter__(self) -> Iterator[Formula]:
        for section in (self.objectives, self.constraints, self.named):
            yield from section.values()

    @property
    def numbers(self) -> set[str]:
        """The names, in lower case, that the formulas use as numbers."""
        names = {name for formula in (*self, *self.when.values()) for name in formula.numbers}
        trees = {name.lower(): formula.tree for name, formula in self.named.items()}
        pending = [formula.tree for formula in self.objectives.values()]
        pending += [trees.pop(name) for name in names & trees.keys()]
        while pending:  # A formula that is just another name passes on what is asked of it.
            if (tree := pending.pop()).op == "name":
                names.add(name := tree.text.lower())
                pending += [trees.pop(name)] if name in trees else []
        return names


def make_derived(parsed: ParsedFormulas, outputs: set[str]) -> dict[str, Derived]:
    """Return the derived columns by lower-case name, each after those that it reads."""
    formulas = {n.lower(): (n, f) for n, f in (parsed.named | parsed.derived_objectives).items()}
    reads = {
        key: [name.lower() for name in formula.names if name.lower() in formulas]
        for key, (_, formula) in formulas.items()
    }
    try:
        order = list(TopologicalSorter(reads).static_order())
    except CycleError as error:
        cycle = [formulas[key][0] for key in error.args[1][::-1]]
        advice = "Give it a name that its formula does not use."
        advice = advice if len(cycle) == 2 else f"The cycle is {', '.join(cycle)}."
        raise formulas[cycle[0].lower()][1].error(f"this depends on itself. {advice}") from None
    made: dict[str, Derived] = {}
    for key in order:
        name, formula = formulas[key]
        level = max((made[read].level + 1 for read in reads[key]), default=0)
        made[key] = Derived(name, formula, _needs(formula, outputs, made), level)
    return made


def make_objectives(
    spec: ProblemSpec, parsed: ParsedFormulas, outputs: set[str], derived: Mapping[str, Derived]
) -> dict[str, Objective]:
    return {
        name: Objective(
            name=name,
            maximise=spec.objectives[name].maximise is not None,
            formula=formula,
            derived=name in parsed.derived_objectives,
            outputs=_needs(formula, outputs, derived),
            statistic=spec.objectives[name].statistic or "mean",
            over=checked_over(
                spec.objectives[name].over, spec.scenarios, f"objectives.{name}.over"
            ),
        )
        for name, formula in parsed.objectives.items()
    }


def make_constraints(
    spec: ProblemSpec,
    formulas: Mapping[str, Formula],
    outputs: set[str],
    derived: Mapping[str, Derived],
) -> tuple[Constraint, ...]:
    if "domain" in map(str.lower, spec.constraints):
        raise InputError("constraints.domain: this name is reserved. Rename the constraint.")
    uncertainty = Uncertainty(spec)
    usual = "mean" if uncertainty.noise and not uncertainty.parameters else "worst"
    return tuple(
        Constraint(
            name=name,
            formula=formulas[name],
            tolerance=given.tolerance,
            outputs=_needs(formulas[name], outputs, derived),
            label=given.label,
            description=given.description,
            over=given.over,
            chance=given.chance,
            statistic=given.statistic,
            limits_mean=not given.chance and (given.statistic or usual) == "mean",
        )
        for name, given in spec.constraints.items()
    )


def _objective_text(name: str, spec: ObjectiveSpec) -> str:
    text = spec.minimise or spec.maximise
    if not text or (spec.minimise and spec.maximise):
        raise InputError(f"objectives.{name}: give either minimise or maximise, with a formula.")
    return text


def _needs(formula: Formula, outputs: set[str], derived: Mapping[str, Derived]) -> frozenset[str]:
    names = {name.lower() for name in formula.names}
    through = (derived[name].outputs for name in names if name in derived)
    return frozenset(names & outputs).union(*through)
