"""Which variables apply to a variant: the formulas of `when`."""

import json
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from odsql.errors import suggest
from odsql.problem.formulas import Columns, Compiler, Formula
from odsql.problem.formulas.syntax import rows_of
from odsql.problem.names import split_name
from odsql.problem.spec import Setting
from odsql.problem.values import frozen
from odsql.problem.variables import Listed, Variable

_MOST_REMEMBERED = 100_000


class Rule(NamedTuple):
    """The `when` of one variable."""

    variable: Variable
    sql: str
    """SQL for whether it applies: true or false, or a list of them if it goes by member."""
    by_member: bool
    reads: tuple[str, ...]
    """The columns that it reads."""


class WhenRules:
    """The `when` formulas of a problem, compiled."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        formulas: Mapping[str, Formula],
        columns: Columns,
        constants: Mapping[str, Setting],
    ) -> None:
        """`columns` are those of the variables and the parameters. `constants` are the tables'."""
        self._variables, self._columns, self._constants = variables, columns, constants
        rules = {
            name: _rule(variables[name], formula, columns) for name, formula in formulas.items()
        }
        needs = {n: [split_name(read)[0] for read in rule.reads] for n, rule in rules.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise formulas[cycle[0]].error(
                f"this is a cycle: {' depends on '.join(cycle)}. Remove one `when`."
            ) from None
        self.rules = [rules[name] for name in order if name in rules]
        """Each rule comes after those of the variables that it reads."""
        self.deciding = [name for name in variables if any(name in read for read in needs.values())]
        """The variables that some rule reads."""
        self._answers: dict[tuple[str, tuple[Setting, ...]], Any] = {}

    def settled(self, values: Mapping[str, Any]) -> dict[str, Setting]:
        """Return values of variables and parameters, with None for each inactive variable."""
        return self.settled_rows([values])[0]

    def settled_rows(self, rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Setting]]:
        """As `settled`, for many variants in one query a rule."""
        settled = [frozen(row) for row in rows]
        for rule in self.rules:
            name = rule.variable.name
            for row, applies in zip(settled, self._applies(rule, settled), strict=True):
                value = row.get(name)
                if rule.by_member and isinstance(value, tuple) and len(value) == len(applies):
                    row[name] = tuple(
                        v if on else None for v, on in zip(value, applies, strict=True)
                    )
                elif rule.by_member and not any(applies):
                    row[name] = (None,) * len(applies)
                elif not applies:
                    row[name] = None
        return settled

    def missing(self, values: Mapping[str, Any]) -> list[str]:
        """Name the variables and members that apply to a variant, but have no value in it."""
        settled, names = self.settled(values), []
        rules = {rule.variable.name: rule for rule in self.rules}
        for name, variable in self._variables.items():
            applies = self._applies(rules[name], [settled])[0] if name in rules else True
            flags = applies if isinstance(applies, list) else [applies] * len(variable.members)
            pairs = zip(variable.members, flags, strict=True)
            lacking = [member.name for member, on in pairs if on and member.of(settled) is None]
            names += [name] if len(lacking) == len(variable.members) else lacking
        return names

    def _applies(self, rule: Rule, rows: Sequence[Mapping[str, Setting]]) -> list[Any]:
        name = rule.variable.name
        keys = [(name, tuple(self._cell(read, row) for read in rule.reads)) for row in rows]
        if len(self._answers) > _MOST_REMEMBERED:
            self._answers.clear()
        if new := [key for key in dict.fromkeys(keys) if key not in self._answers]:
            shape = {read: self._columns[read.lower()].type for read in rule.reads}
            cells = [
                {"odsql_row": n, **dict(zip(shape, key[1], strict=True))}
                for n, key in enumerate(new)
            ]
            found = rows_of(
                f"select {rule.sql} from (select unnest(from_json(?, ?), max_depth := 2)) "
                "order by odsql_row",
                *(json.dumps(cells), json.dumps([{"odsql_row": "BIGINT", **shape}])),
            )
            self._answers |= {key: answer for key, (answer,) in zip(new, found, strict=True)}
        return [self._answers[key] for key in keys]

    def _cell(self, name: str, values: Mapping[str, Setting]) -> Any:
        variable, column = split_name(name)
        catalogue = self._variables.get(variable)
        if column and isinstance(catalogue, Listed):
            return catalogue.cell(values.get(variable), column)
        return self._constants.get(name, values.get(name))


def _rule(variable: Variable, formula: Formula, columns: Columns) -> Rule:
    for name in (name for name in formula.names if name.lower() not in columns):
        advice = suggest(name, (column.name for column in columns.values()))
        raise formula.error(
            f"`when` reads variables and parameters, and '{name}' is neither. {advice}"
        )
    compiler = Compiler(columns)
    with compiler.compiling(formula) as term:
        text = compiler.final(term)
    if term.member_type != "BOOLEAN":
        raise formula.error("this is not true or false. Write a comparison, as in 'bays > 2'.")
    if term.is_list and term.length != variable.count:
        has = f"has {variable.count}" if variable.count else "is not an array"
        raise formula.error(
            f"this gives {term.length or 'several'} members, but '{variable.name}' {has}."
        )
    known = f"coalesce({text}, false)"
    if term.is_list:
        members = f"list_resize(coalesce({text}, []), {term.length})"
        known = f"list_transform({members}, lambda odsql_a: coalesce(odsql_a, false))"
    reads = dict.fromkeys(columns[name.lower()].name for name in formula.names)
    return Rule(variable, known, term.is_list, tuple(reads))
