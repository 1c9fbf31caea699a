"""The typed columns of a study, and the SQL that derives objectives and constraints from them."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain

from odsql.errors import InputError
from odsql.problem.formulas import Column, Condition
from odsql.problem.names import is_reserved
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.problem.variables import sql_type
from odsql.sql import literal, query, quote

Seen = Mapping[str, Mapping[str, Sequence[str]]]


class SeenTypes:
    """The SQL types that each input and each output has had in a study."""

    def __init__(self, stored: Seen | None) -> None:
        self.types = {side: dict((stored or {}).get(side, {})) for side in ("inputs", "outputs")}

    def add(self, side: str, rows: Iterable[Mapping[str, object]]) -> bool:
        """Note the types of the values in these rows, and return whether one is new."""
        seen, before = self.types[side], dict(self.types[side])
        for name, value in chain.from_iterable(row.items() for row in rows):
            types = seen.setdefault(name, [])
            if value is not None and sql_type(value) not in types:
                seen[name] = [*types, sql_type(value)]
        return seen != before


class StudyColumns:
    """The columns of a problem and of the outputs that its evaluator gave, with their types."""

    def __init__(self, problem: Problem, seen: Seen) -> None:
        self.problem = problem
        self.by_name = dict(problem.columns)
        for name in (*problem.variables, *problem.spec.parameters):
            # A withdrawn 0.5 must not be read as a whole number.
            if self.type(name) == "BIGINT" and "DOUBLE" in seen["inputs"].get(name, ()):
                self.by_name[name.lower()] = Column(name, "DOUBLE")
        self.outputs = {name: [name] for name in problem.outputs}
        """The evaluator's own names for each output column."""
        self._place_outputs(seen["outputs"])

    def type(self, name: str) -> str:
        return self.by_name[name.lower()].type or "DOUBLE"

    @cached_property
    def names(self) -> list[str]:
        """The user's columns, in the order in which the views show them."""
        problem = self.problem
        objectives = [self.by_name[name.lower()].name for name in problem.objectives]
        names = [*problem.variables, *objectives, *self.outputs, *problem.spec.parameters]
        return list(dict.fromkeys(names))

    @cached_property
    def conditions(self) -> list[Condition]:
        return [c.formula.condition(self.by_name, c.tolerance) for c in self.problem.constraints]

    def judged(self, typed: str, constants: Sequence[str] = (), *, evaluated: bool = True) -> str:
        """Return SQL that adds catalogue columns, objectives and verdicts to the query `typed`.

        `typed` gives the variables, the parameters that are not among the columns `constants`, and
        the outputs if `evaluated`. Constraint i adds `odsql_holds_i` and `odsql_margin_i`.
        """
        problem = self.problem
        typed = f"select *, {', '.join(constants)} from ({typed})" if constants else typed
        for name, catalogue in problem.catalogues.items():
            columns = (f"c.{quote(c)} as {quote(f'{name}.{c}')}" for c in catalogue.columns)
            typed = (
                f"select t.*, {', '.join(columns)} from ({typed}) as t "
                f"left join {quote('catalogue_' + name)} as c "
                f"on t.{quote(name)} = c.{quote(str(catalogue.key))}"
            )
        for name, number in self._numbers.items():
            if evaluated or not problem.objectives[name].outputs:
                typed = f"select *, {number} as {quote(name)} from ({typed})"
        checks, before, after = ["true as odsql_judged"], [], ["null"]
        for i, constraint in enumerate(problem.constraints):
            if evaluated or not constraint.outputs:
                holds, margin = self.conditions[i]
                checks.append(f"{holds} as odsql_holds_{i}")
                checks.append(f"{margin or 'null'}::double as odsql_margin_{i}")
                case = f"when odsql_holds_{i} is not true then {literal(constraint.name)}"
                after.append(f"case {case} end") if constraint.outputs else before.append(case)
        return query(
            "views/judged",
            typed=typed,
            checks=", ".join(checks),
            in_domain=" and ".join(v.sql_contains(quote(n)) for n, v in problem.variables.items()),
            rejections=" ".join(before),
            violations=", ".join(after),
        )

    def parsed(self, names: Iterable[str], source: str) -> str:
        """Return SQL for a struct of `names`, from the SQL expression `source`, a JSON object."""
        shape = {name: self.type(name) for name in names}
        return f"from_json({source}, {literal(json.dumps(shape))})"

    def typed(self, source: str, received: Sequence[str] = (), *, evaluated: bool = True) -> str:
        """Return SQL that adds typed columns to the query `source`, parsing each JSON text once.

        The variables come from its column `odsql_design`, the parameters in `received` from
        `odsql_inputs`, and, if it is `evaluated`, the outputs from `odsql_outputs`.
        """
        parts = [f"unnest({self.parsed(self.problem.variables, 'odsql_design')})"]
        parts += [f"unnest({self.parsed(received, 'odsql_inputs')})"] if received else []
        if not (evaluated and self.outputs):
            return f"select *, {', '.join(parts)} from ({source})"
        # An evaluator may give both 'F' and 'f', which one struct cannot hold, so this is a list.
        keys = dict.fromkeys(key for own in self.outputs.values() for key in own)
        places = {key: place for place, key in enumerate(keys, start=1)}
        paths = ", ".join(literal("/" + k.replace("~", "~0").replace("/", "~1")) for k in keys)
        for name, own in self.outputs.items():
            cell = f"coalesce({', '.join(f'odsql_cells[{places[key]}]' for key in own)})"
            kind = self.type(name)
            typed = f"({cell} ->> '$')" if kind == "VARCHAR" else f"try_cast({cell} as {kind})"
            parts.append(f"{typed} as {quote(name)}")
        cells = f"select *, json_extract(odsql_outputs, [{paths}]) as odsql_cells from ({source})"
        return f"select * exclude (odsql_cells), {', '.join(parts)} from ({cells})"

    def constants(self, values: Mapping[str, object]) -> list[str]:
        return [f"{literal(v)}::{self.type(name)} as {quote(name)}" for name, v in values.items()]

    def parameters(self, names: Iterable[str], stage: Stage | None) -> list[str]:
        """Return columns for parameters at their values in `stage`, or else in each row's own."""
        if stage:
            return self.constants({name: stage.parameters[name] for name in names})
        stages = self.problem.stages
        return [
            f"coalesce([{', '.join(literal(s.parameters[name]) for s in stages)}][stage], "
            f"{literal(self.problem.spec.parameters[name])})::{self.type(name)} as {quote(name)}"
            for name in names
        ]

    def minimised(self, name: str) -> str:
        """Return SQL for a column as a number of which less is better."""
        objective = self.problem.objectives_in_order.get(name.lower())
        number = quote(name) + ("::integer" if self.type(name) == "BOOLEAN" else "")
        return f"-{number}" if objective and objective.maximise else number

    def criteria(self, stage: Stage) -> list[str]:
        return [self.minimised(objective.name) for objective in stage.objectives]

    @cached_property
    def _numbers(self) -> dict[str, str]:
        objectives = self.problem.objectives_in_order.values()
        return {o.name: o.formula.number(self.by_name) for o in objectives if o.derived}

    def _place_outputs(self, seen: Mapping[str, Sequence[str]]) -> None:
        expected = {name.lower(): name for name in self.problem.outputs}
        types: dict[str, set[str]] = {}
        for key in sorted(seen, key=lambda key: key not in self.problem.outputs):
            name = key
            while not name or is_reserved(name) or self._is_taken(name, expected, types):
                name = f"output_{name}"
            name = expected.get(name.lower(), name)
            self.outputs[name] = list(dict.fromkeys([*self.outputs.get(name, ()), key]))
            self.by_name.setdefault(name.lower(), Column(name, None))
            types[name] = set(seen[key])
        for name, kinds in types.items():
            if not self.by_name[name.lower()].type:
                self.by_name[name.lower()] = Column(name, self._common_type(name, kinds))

    def _is_taken(self, name: str, expected: Mapping[str, str], placed: Iterable[str]) -> bool:
        if name.lower() in expected:
            return expected[name.lower()] in placed
        return name.lower() in self.by_name

    def _common_type(self, name: str, kinds: set[str]) -> str | None:
        """Where a formula computes with an output, text among its numbers counts as NULL."""
        if "VARCHAR" in kinds and self._reads_as_number(name):
            return "DOUBLE"
        order = ("VARCHAR", "DOUBLE", "BIGINT", "BOOLEAN")
        return next((kind for kind in order if kind in kinds), None)

    def _reads_as_number(self, name: str) -> bool:
        problem, folded = self.problem, name.lower()
        objectives = [o for o in problem.objectives.values() if folded in o.outputs]
        constraints = [c for c in problem.constraints if folded in c.outputs]
        if folded in problem.numbers:
            return True
        as_text = {**self.by_name, folded: Column(name, "VARCHAR")}
        try:
            for objective in objectives:
                objective.formula.number(as_text)
            for constraint in constraints:
                constraint.formula.condition(as_text)
        except InputError:
            return True
        return False
