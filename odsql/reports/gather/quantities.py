"""The columns of a study or a table, in the words that a report uses for them."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from odsql.decision.governing import Check
from odsql.problem.names import member_name, split_name
from odsql.problem.scenarios import Scenario
from odsql.problem.stage import Stage
from odsql.reports.quantity import Quantity
from odsql.sql import quote
from odsql.store.columns import StudyColumns
from odsql.store.designs import reductions
from odsql.store.draws import added_columns
from odsql.tables import format_cell, is_number_type

_STATISTICS = {
    "low": "low end of the 90% interval",
    "high": "high end of the 90% interval",
    "chance": "share of draws that passed",
    "chance_low": "chance that this proves",
}


class Vocabulary:
    """A client's words for the columns of one stage and for their members. Each has one name."""

    def __init__(self, columns: StudyColumns, stage: Stage) -> None:
        self.columns, self.problem = columns, columns.problem
        self._bases = reductions(columns, stage)
        self.quantity = cache(self._quantity)
        self.shown = {n: columns[n] for n in columns.names if n not in self.problem.parameters}
        """The columns of a design that tables show."""

    def label(self, name: str) -> str:
        return format_cell(self.problem.labels.get(name, name))

    def owners(self, name: str) -> list[str]:
        """Return a name, then the variable that it is `of`, then the table that this is `of`."""
        column = self.columns.by_name.get(name.lower())
        owner = column and (column.of or split_name(name)[0])
        return [name, *self.owners(owner)] if owner and owner != name else [name]

    def locate(self, check: Check) -> tuple[str, int] | None:
        """Return the array and the number of the member on which a check bears, if it has one."""
        array, index = self.problem.member_of(check.owner or check.member or "")
        return (array, index) if index and array.lower() in self.columns.by_name else None

    def member(self, check: Check) -> str | None:
        """Return the words for a check's member: those of the variable that it belongs to."""
        if not (check.member and (found := self.locate(check))):
            # A member of an array without a name, such as a + b, is called '[3]'.
            return check.member and re.sub(r"^\[(\d+)]$", r"member \1", check.member)
        array, index = found
        variables = [name for name in self.owners(array) if name in self.problem.variables]
        column = self.columns[array]
        if (column.member_keys or not variables) and index <= len(column.member_labels):
            return format_cell(column.member_labels[index - 1])
        return member_of(self.quantity([*variables, array][0]), index).label

    def parameters(
        self, values: Mapping[str, Any], scenarios: Collection[Scenario]
    ) -> dict[Quantity, Any]:
        """Describe the parameters. One that differs between `scenarios` has its value in each."""
        described: dict[Quantity, Any] = {}
        for name, usual in values.items():
            column = replace(self.quantity(name), basis=self._scatter(name))
            varies = name in self.problem.scenario_parameters
            each = tuple(scenario.parameters[name] for scenario in scenarios if varies) or (usual,)
            if len(set(each)) > 1:
                described[replace(column, label=f"{column.label} by scenario")] = each
            else:
                described[column] = each[0]
        return described

    def statistics(self) -> list[Quantity]:
        """Describe the columns that say how sure a design's figures are, if it has draws."""
        if not self.problem.uncertainty.has_draws:
            return []
        labels = {each.name: each.label or each.name for each in self.problem.constraints}
        found = [Quantity(key="", name="odsql_draws", label="Draws", is_statistic=True)]
        for column in added_columns(self.columns):
            name, _, figure = column.name.rpartition(".")
            whose = labels[name] if figure.startswith("chance") else self.label(name)
            label = f"{whose}: {_STATISTICS[figure]}"
            found.append(replace(found[0], name=column.name, label=label, unit=column.unit))
        return found

    def _scatter(self, name: str) -> str:
        """Say how an uncertain parameter is drawn."""
        spec, spell = self.problem.spec.parameters.get(name), self.quantity(name).spell
        if spec and spec.between:
            return "uniform from {} to {}".format(*map(spell, spec.between))
        return f"{spec.distribution or 'normal'}, sd {spell(spec.sd)}" if spec and spec.sd else ""

    def _quantity(self, name: str) -> Quantity:
        """Describe a column or a parameter. It gets no key for charts."""
        problem, column = self.problem, self.columns.by_name.get(name.lower())
        variable, label = problem.variables.get(name), self.label(name)
        labels = variable.labels if variable else {}
        members = column.member_labels if column else ()
        others = (self.columns[each].member_labels for each in problem.variables if each != name)
        # A member's own label stands for the value of its only variable. A table's key does not.
        keys = column.member_keys if column else ()
        is_bare = variable and not keys and not any(map(set(members).intersection, others))
        return Quantity(
            key="",
            name=name,
            label=label,
            member_labels=tuple(f"{label}: " * (not is_bare) + format_cell(m) for m in members),
            member_keys=keys,
            unit=problem.units.get(name),
            basis=self._bases.get(name, ""),
            description=problem.descriptions.get(name),
            value_labels={format_cell(value): format_cell(text) for value, text in labels.items()},
            numeric=not labels and (not column or column.is_number),
        )


def member_of(array: Quantity, index: int | None) -> Quantity:
    """Describe one member of an array. A scalar, which has no index, is its own only member."""
    if index is None:
        return array
    keys, labels = array.member_keys, array.member_labels
    return replace(
        array,
        key=f"{array.key}_{index}",
        name=member_name(array.name, keys[index - 1] if index <= len(keys) else index),
        label=labels[index - 1] if index <= len(labels) else f"{array.label} {index}",
        member_labels=(),
        member_keys=(),
    )


def table_quantity(name: str, unit: str | None) -> Quantity:
    """Describe a table's column, whose name may end in its unit, as 'price [EUR]' does."""
    parts = None if unit else re.fullmatch(r"(.*\S) +\[([^][]+)\]", name)
    label, unit = parts.groups() if parts else (name, unit)
    return Quantity(key="", name=name, label=format_cell(label), unit=unit)


def as_columns(
    quantities: Iterable[Quantity],
    types: Mapping[str, str],
    maximised: Collection[str],
    criteria: Collection[str],
) -> dict[str, Quantity]:
    """Give each its key, by name. Those in `criteria` count as numbers, whatever their type."""
    return {
        each.name: replace(
            each,
            key=f"c{place}",
            numeric=each.name in criteria or is_number_type(types[each.name]),
            is_array=types[each.name].endswith("[]"),
            maximise=each.name in maximised,
        )
        for place, each in enumerate(quantities)
    }


def renamed(columns: Iterable[Quantity], criteria: Collection[str] = ()) -> str:
    """Return SQL that selects columns of the relation `scope` under their keys."""
    return ", ".join(
        f"scope.{quote(c.name)}{'::double' * (c.name in criteria)} as {c.key}" for c in columns
    )
