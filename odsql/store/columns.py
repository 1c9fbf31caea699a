"""The typed columns of a study, and the SQL that derives objectives and constraints from them."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain

from odsql.problem.case import STAMP
from odsql.problem.column import Column
from odsql.problem.derivation import Derivation
from odsql.problem.formulas import Condition
from odsql.problem.formulas.arrays import reduced
from odsql.problem.formulas.terms import Term
from odsql.problem.names import MemberKeys, is_reserved
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.problem.variables import sql_constant, sql_type
from odsql.sql import literal, query, quote
from odsql.store.catalogues import in_domain, with_cells

Seen = Mapping[str, Mapping[str, Sequence[str]]]


class SeenTypes:
    """The SQL types that each input and each output has had in a study.

    Under 'moved' are the stamps whose variables or outputs have members in another order, and
    under 'curves' the outputs that have been stored apart.
    """

    def __init__(self, stored: Seen | None) -> None:
        sides = ("inputs", "outputs", "moved", "curves")
        self.types = {side: dict((stored or {}).get(side, {})) for side in sides}

    def add(self, side: str, rows: Iterable[Mapping[str, object]]) -> bool:
        """Note the types of the values in these rows, and return whether one is new."""
        seen, before = self.types[side], dict(self.types[side])
        for name, value in chain.from_iterable(row.items() for row in rows):
            types = seen.setdefault(name, [])
            kind = "DOUBLE[]" if isinstance(value, dict) else sql_type(value)
            if value is not None and kind not in types:
                seen[name] = [*types, kind]
        return seen != before

    def add_outputs(self, outputs: Mapping[str, object]) -> bool:
        """Note the types of a result as it is stored, and return whether one is new."""
        apart = {key: value for key, value in outputs.items() if isinstance(value, dict)}
        return self.add("outputs", [outputs]) | bool(apart and self.add("curves", [apart]))

    def reshape(self, output: str, *, is_array: bool) -> None:
        """Take it that an output's usable values are lists, or that they are not."""
        seen = (Column(output, kind) for kind in self.types["outputs"].get(output, ()))
        # Text in place of a list, such as 'diverged', says nothing of the type of its members.
        kept = (c for c in seen if not is_array or c.type != "VARCHAR")
        if kinds := [str(c.typed(c.member_type, is_array=is_array).type) for c in kept]:
            self.types["outputs"][output] = list(dict.fromkeys(kinds))


def json_paths(keys: Iterable[str]) -> str:
    """Return SQL for the paths of these keys in a JSON object."""
    return ", ".join(literal("/" + key.replace("~", "~0").replace("/", "~1")) for key in keys)


def _from_json(column: Column, cell: str) -> str:
    """Return SQL for a JSON value as a column's type, or for NULL if it is of another."""
    if column.is_array:
        return f"from_json({cell}, {literal(json.dumps([column.member_type]))})"
    kind = column.member_type
    return f"({cell} ->> '$')" if kind == "VARCHAR" else f"try_cast({cell} as {kind})"


def _extreme(curve: Column, op: str, cell: str) -> str:
    """Return a column for a curve's 'min' or 'max', which the reference to a long one has."""
    own = reduced(op, Term(_from_json(curve, cell), "DOUBLE[]")).sql
    return f"coalesce(({cell} ->> '$.{op}')::double, {own}) as {curve.extreme(op)}"


class StudyColumns:
    """The columns of a problem and of the outputs that its evaluator gave, with their types."""

    def __init__(self, problem: Problem, seen: Seen) -> None:
        self.problem = problem
        self.by_name = dict(problem.columns)
        self.moved, self._apart = seen.get("moved", {}), seen.get("curves", {})
        for name in (*problem.variables, *problem.parameters):
            # A withdrawn 0.5 must not be read as a whole number.
            column = self[name]
            if column.member_type == "BIGINT" and "DOUBLE" in seen["inputs"].get(name, ()):
                self.by_name[name.lower()] = column.typed("DOUBLE", is_array=column.is_array)
        self.outputs = {name: [name] for name in problem.outputs}
        """The evaluator's own names for each output column."""
        self._place_outputs(seen["outputs"])
        if problem.formulas:  # Their types follow those of the outputs.
            self.by_name = self.derivation.columns

    def __getitem__(self, name: str) -> Column:
        return self.by_name[name.lower()]

    def type(self, name: str) -> str:
        return self[name].type or "DOUBLE"

    @cached_property
    def names(self) -> list[str]:
        """The user's columns, in the order in which the views show them, without the curves."""
        problem = self.problem
        objectives = [self.by_name[name.lower()].name for name in problem.objectives]
        names = [*problem.variables, *objectives, *problem.formulas, *self.outputs]
        return [n for n in dict.fromkeys([*names, *problem.parameters]) if not self[n].is_curve]

    @cached_property
    def member_keys(self) -> dict[str, MemberKeys]:
        """The keys of each array's members, also of formulas that outputs have made arrays."""
        return {c.name: c.member_keys for c in self.by_name.values() if c.member_keys}

    @cached_property
    def curves(self) -> list[Column]:
        """The curves, without their axes. Of the views, only those of evaluations have them."""
        return [c for c in self.by_name.values() if c.is_curve and c.against != c.name]

    @cached_property
    def read_outputs(self) -> dict[str, list[str]]:
        """`outputs` without the curves of which no formula needs the points."""
        read = self.problem.read_whole
        return {
            n: own for n, own in self.outputs.items() if n.lower() in read or not self[n].is_curve
        }

    @cached_property
    def derivation(self) -> Derivation:
        if self.by_name == self.problem.columns:
            return self.problem.before_evaluation
        return self.problem.derivation(self.by_name)

    @property
    def conditions(self) -> list[Condition]:
        return self.derivation.conditions

    @cached_property
    def averaged(self) -> list[int]:
        """The constraints that limit a mean over several evaluations. No single one fails them."""
        constraints = enumerate(self.problem.constraints)
        return [i for i, each in constraints if each.over == "mean" and self.problem.scenarios]

    def judged(
        self,
        typed: str,
        constants: Sequence[str] = (),
        *,
        evaluated: bool = True,
        has_cells: bool = False,
    ) -> str:
        """Return SQL that adds catalogue columns, formulas and verdicts to the query `typed`.

        `typed` gives the variables, the parameters that are not among the columns `constants`, and
        the outputs if `evaluated`. Constraint i adds `odsql_holds_i` and `odsql_margin_i`.

        With `has_cells`, `typed` holds variants of the present problem and the catalogue columns
        that formulas read. The query then reads no table, and costs the same for any catalogue.
        """
        problem = self.problem
        typed = f"select *, {', '.join(constants)} from ({typed})" if constants else typed
        typed = typed if has_cells else with_cells(problem, typed)
        checks, before, after = ["true as odsql_judged"], [], ["null"]
        for i, constraint in enumerate(problem.constraints):
            if evaluated or not constraint.outputs:
                condition = self.conditions[i]
                holds, stock = condition.holds, problem.stock_lists.get(constraint.name)
                if evaluated and stock and stock.implied:  # An imported result needs no row.
                    holds += "".join(
                        f" or {quote(name)} is not null"
                        for name in problem.outputs
                        if name in self.read_outputs
                    )
                checks.append(f"{holds} as odsql_holds_{i}")
                checks.append(f"{condition.margin or 'null'}::double as odsql_margin_{i}")
                case = f"when odsql_holds_{i} is not true then {literal(constraint.name)}"
                if i not in self.averaged:
                    after.append(f"case {case} end") if constraint.outputs else before.append(case)
        return query(
            "views/judged",
            typed=self.derivation.with_derived(typed, evaluated=evaluated),
            checks=", ".join(checks),
            in_domain="true" if has_cells else in_domain(problem),
            rejections=" ".join(before),
            violations=", ".join(after),
        )

    def parsed(self, names: Iterable[str], source: str) -> str:
        """Return SQL for a struct of `names`, from the SQL expression `source`, a JSON object."""
        shape = {name: self.type(name) for name in names}
        return f"from_json({source}, {literal(json.dumps(shape))})"

    def limits_mean(self, constraint: int) -> bool:
        """A constraint that only passes or fails has no mean, and must hold in every draw."""
        is_graded = bool(self.conditions[constraint].margin)
        return self.problem.constraints[constraint].limits_mean and is_graded

    def typed(
        self,
        source: str,
        received: Sequence[str] = (),
        *,
        evaluated: bool = True,
        is_stored: bool = True,
        curves: bool = False,
    ) -> str:
        """Return SQL that adds typed columns to the query `source`, parsing each JSON text once.

        The variables come from its column `odsql_design`, the parameters in `received` from
        `odsql_inputs`, and, if it is `evaluated`, the outputs from `odsql_outputs`. Those that
        are `curves` are left out, but for their extremes, unless they are wanted or read.
        """
        design = self._unless_moved("odsql_design", "odsql_design", "variables", is_stored)
        parts = [f"unnest({self.parsed(self.problem.variables, design)})"]
        parts += [f"unnest({self.parsed(received, 'odsql_inputs')})"] if received else []
        if not (evaluated and self.outputs):
            return f"select *, {', '.join(parts)} from ({source})"
        # An evaluator may give both 'F' and 'f', which one struct cannot hold, so this is a list.
        keys = dict.fromkeys(key for own in self.outputs.values() for key in own)
        places = {key: place for place, key in enumerate(keys, start=1)}
        joins: list[str] = []
        for name, own in self.outputs.items():
            cell = f"coalesce({', '.join(f'odsql_cells[{places[key]}]' for key in own)})"
            typed = _from_json(self[name], cell)
            if self[name].is_curve:
                parts += [_extreme(self[name], op, cell) for op in ("min", "max")]
            if not (curves or name in self.read_outputs):
                continue
            if is_stored and self[name].is_array and not self._apart.keys().isdisjoint(own):
                alias = f"odsql_curve_{len(joins)}"
                joins.append(query("views/curve", alias=alias, cell=cell))
                typed = f"coalesce({alias}, {typed})"
            parts.append(f"{typed} as {quote(name)}")
        outputs = self._unless_moved("odsql_outputs", "odsql_inputs", "outputs", is_stored)
        cells = f"select *, json_extract({outputs}, [{json_paths(keys)}]) as odsql_cells"
        rows = f"({cells} from ({source})) as odsql_stored {''.join(joins)}"
        return f"select odsql_stored.* exclude (odsql_cells), {', '.join(parts)} from {rows}"

    def constants(self, values: Mapping[str, object]) -> list[str]:
        return [
            f"{sql_constant(v, self.type(name))} as {quote(name)}" for name, v in values.items()
        ]

    def parameters(self, names: Iterable[str], stage: Stage | None) -> list[str]:
        """Return columns for parameters at their values in `stage`, or else in each row's own."""
        if stage:
            return self.constants({name: stage.parameters[name] for name in names})
        columns = []
        for name in names:
            kind, default = self.type(name), self.problem.parameters[name]
            own = {each.number: each.parameters[name] for each in self.problem.stages}
            cases = (
                f"when stage = {n} then {sql_constant(v, kind)} "
                for n, v in own.items()
                if v != default
            )
            value = sql_constant(default, kind)
            value = f"case {others}else {value} end" if (others := "".join(cases)) else value
            columns.append(f"{value} as {quote(name)}")
        return columns

    def minimised(self, name: str) -> str:
        """Return SQL for a column as a number of which less is better."""
        objective = self.problem.objectives_in_order.get(name.lower())
        number = quote(name) + ("::double" if self.type(name) == "BOOLEAN" else "")
        if self[name].is_array:  # Such a result fails, and says why.
            return "null::double"
        return f"-{number}" if objective and objective.maximise else number

    def criteria(self, stage: Stage) -> list[str]:
        return [self.minimised(objective.name) for objective in stage.objectives]

    def _unless_moved(self, text: str, stamped: str, side: str, is_stored: bool) -> str:
        """Return SQL for stored JSON, or for NULL if its lists would meet the wrong members."""
        if not (is_stored and (stamps := self.moved.get(side))):
            return text
        stamp = f"coalesce(json_extract_string({stamped}, '$.{STAMP}'), '')"
        return f"case when not list_contains({literal(stamps)}, {stamp}) then {text} end"

    def _place_outputs(self, seen: Mapping[str, Sequence[str]]) -> None:
        expected = {name.lower(): name for name in self.problem.outputs}
        types: dict[str, set[str]] = {}
        for key in sorted(seen, key=lambda key: key not in self.problem.outputs):
            name = key
            while not name or is_reserved(name) or self._is_taken(name, expected, types):
                name = f"output_{name}"
            name = expected.get(name.lower(), name)
            self.outputs[name] = list(dict.fromkeys([*self.outputs.get(name, ()), key]))
            self.by_name.setdefault(name.lower(), Column(name, None, is_output=True))
            types[name] = set(seen[key])
        for name, kinds in types.items():
            if kinds and not self[name].is_curve:
                self.by_name[name.lower()] = self._typed_output(self[name], kinds)

    def _is_taken(self, name: str, expected: Mapping[str, str], placed: Iterable[str]) -> bool:
        if name.lower() in expected:
            return expected[name.lower()] in placed
        return name.lower() in self.by_name

    def _typed_output(self, column: Column, kinds: set[str]) -> Column:
        """Return the column of an output whose values have had these types.

        Where a formula computes with it, text among its numbers counts as NULL.
        """
        seen = [Column(column.name, kind) for kind in kinds]
        lists = {each.member_type for each in seen if each.is_array}
        singles = {each.member_type for each in seen if not each.is_array}
        is_array = bool(lists)
        if column.type:
            return column.typed(column.member_type, is_array=is_array)
        order = ("VARCHAR", "DOUBLE", "BIGINT", "BOOLEAN")
        kind = next((each for each in order if each in (lists if is_array else singles)), "VARCHAR")
        typed = column.typed(kind, is_array=is_array)
        is_number = column.name.lower() in self.problem.numbers
        if kind == "VARCHAR" and (is_number or not self._compiles(typed)):
            return column.typed("DOUBLE", is_array=is_array)
        return typed

    def _compiles(self, column: Column) -> bool:
        """Return whether the formulas can take an output to be of this type."""
        if column.name not in self.problem.outputs:
            return True
        return not self.problem.derivation(
            self.problem.columns | {column.name.lower(): column}
        ).faults
