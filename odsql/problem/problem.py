"""A checked problem: what may vary, how it is evaluated, and what is wanted."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from odsql.errors import InputError, count
from odsql.macros import MAX_OBJECTIVES
from odsql.problem import checks, columns, criteria
from odsql.problem.activity import WhenRules
from odsql.problem.case import STAMP, Case, CaseEncoding
from odsql.problem.catalogues import with_catalogues
from odsql.problem.column import Column, Columns
from odsql.problem.derivation import Derivation
from odsql.problem.directions import worst_values
from odsql.problem.matching import known_value
from odsql.problem.member_tables import MemberTable, digest_of, with_columns_read, with_tables
from odsql.problem.names import NO_KEYS, MemberKeys, check_names, spelling, split_member, split_name
from odsql.problem.reader import BUILT_IN, example, find_problem, read_problem, spec_of
from odsql.problem.scenarios import (
    overrides_of,
    reading,
    scenario_named,
    scenarios_under,
    with_scenarios,
)
from odsql.problem.spec import ListedRows, ProblemSpec, Setting
from odsql.problem.stage import Stage, make_stages
from odsql.problem.stock import StockList, with_stock_lists
from odsql.problem.uncertainty import Uncertainty
from odsql.problem.values import Settings, frozen, overlaid, parameter_value, values_of
from odsql.problem.variable_forms import make_variable
from odsql.problem.variables import Listed, common_type


class Problem:
    """A problem, from the sections of a problem file as keywords, or from `Problem.load`.

    `evaluator` may also be a function. Paths are relative to `folder`. No code of the user's runs.
    """

    def __init__(
        self,
        *,
        name: str,
        variables: Mapping[str, Any],
        objectives: Mapping[str, Any],
        constraints: Mapping[str, Any] | None = None,
        evaluator: Callable[..., Any] | Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        scenarios: Mapping[str, Mapping[str, Any]] | str | Path | None = None,
        outputs: Mapping[str, Any] | None = None,
        formulas: Mapping[str, Any] | None = None,
        preference: Mapping[str, Any] | None = None,
        search: Mapping[str, Any] | None = None,
        stages: Sequence[Mapping[str, Any]] | None = None,
        baseline: Mapping[str, Any] | None = None,
        label: str | None = None,
        description: str | None = None,
        uncertainty: Mapping[str, Any] | None = None,
        folder: str | Path = ".",
    ) -> None:
        sections = {
            "name": name,
            "variables": variables,
            "objectives": objectives,
            "constraints": constraints,
            "evaluator": {"python": evaluator} if callable(evaluator) else evaluator,
            "parameters": parameters,
            "scenarios": scenarios,
            "outputs": outputs,
            "preference": preference,
            "search": search,
            "stages": stages,
            "formulas": formulas,
            "baseline": baseline,
            "label": label,
            "description": description,
            "uncertainty": uncertainty,
        }
        self._build(spec_of(sections), Path(folder))

    @classmethod
    def load(cls, source: str | Path | None = None) -> Self:
        """Read a problem file or a built-in problem; by default, the current folder's."""
        path = find_problem(source)
        try:
            problem = cls.of_spec(spec_of(read_problem(path)), path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        problem.path = path.resolve()
        return problem

    @classmethod
    def of_spec(cls, spec: ProblemSpec, folder: Path, *, has_files: bool = True) -> Self:
        """Build a problem. A study keeps one without its files, with what they held in `spec`."""
        problem = cls.__new__(cls)
        problem._build(spec, folder, has_files)
        return problem

    def with_noise(self) -> Self:
        """Return the problem as it would be with `noise = true`."""
        noisy = self.spec.uncertainty.model_copy(update={"noise": True})
        spec = self.spec.model_copy(update={"uncertainty": noisy})
        problem = self.of_spec(spec, self.folder, has_files=False)
        problem.path = self.path
        return problem

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {count(self.size, 'variant')}>"

    @property
    def size(self) -> int:
        """The number of combinations of values, admissible and active or not."""
        return math.prod(member.size for member in self.members.values())

    @property
    def built_in(self) -> bool:
        return any(self.folder == example(name).resolve() for name in BUILT_IN)

    @property
    def study_path(self) -> Path:
        """The default path of the problem's study."""
        return (Path.cwd() if self.built_in else self.folder) / f"{self.name}.duckdb"

    @property
    def version(self) -> str:
        return self.spec.evaluator.version if self.spec.evaluator else "1"

    @cached_property
    def units(self) -> dict[str, str]:
        return self._words("unit")

    @cached_property
    def labels(self) -> dict[str, str]:
        return self._words("label")

    @cached_property
    def descriptions(self) -> dict[str, str]:
        return self._words("description")

    @cached_property
    def settings(self) -> dict[str, list[Setting]]:
        """The values that each parameter takes in the stages and scenarios, its default first."""
        every = [self.parameters, *(stage.parameters for stage in self.stages)]
        every += [self.parameters | overrides for overrides in self.scenarios.values()]
        return {name: [each[name] for each in every] for name in self.parameters}

    @cached_property
    def drawn_inputs(self) -> list[str]:
        """The uncertain parameters that the evaluator receives. Only formulas read the others."""
        return [name for name in self.uncertainty.parameters if name in self.inputs]

    @cached_property
    def member_keys(self) -> dict[str, MemberKeys]:
        """The keys of the members of each column that belongs to a table."""
        return {c.name: c.member_keys for c in self.columns.values() if c.member_keys}

    @cached_property
    def stored_keys(self) -> dict[str, MemberKeys]:
        """Those of `member_keys` whose columns are stored: the variables and the outputs."""
        keys = self.member_keys
        return {name: keys[name] for name in (*self.variables, *self.outputs) if name in keys}

    @cached_property
    def stamp(self) -> dict[str, str]:
        """What is stored beside lists to tell later in which order their members were."""
        return {STAMP: digest_of(self.stored_keys)} if self.stored_keys else {}

    @cached_property
    def whole(self) -> Stage:
        """The first stage, as it would be if it varied everything."""
        members = tuple(self.members.values())
        return replace(self.stages[0], members=members, held_members=(), start={})

    @cached_property
    def has_seed(self) -> bool:
        """Whether its evaluator is offered `seed`: it is noisy, and has no input of that name."""
        taken = (split_name(name)[0].lower() for name in self.inputs)
        return self.uncertainty.noise and "seed" not in taken

    @cached_property
    def unconditional(self) -> set[str]:
        """The variables that apply to every variant."""
        return {name for name, variable in self.variables.items() if not variable.when}

    @cached_property
    def screens_by_scenario(self) -> bool:
        """Whether a formula that needs no evaluation reads a parameter that scenarios set."""
        parts = (*self.derived.values(), *self.objectives.values(), *self.constraints)
        return any(reading(p.formula, self.scenario_parameters) for p in parts if not p.outputs)  # type: ignore[attr-defined]

    def stage(self, number: int) -> Stage:
        if not 1 <= number <= len(self.stages):
            has = count(len(self.stages), "stage")
            raise InputError(f"There is no stage {number}: '{self.name}' has {has}, from 1.")
        return self.stages[number - 1]

    def weights(self, stage: Stage) -> dict[str, float]:
        """The preference weights by column."""
        return self._weights or {objective.name: 1.0 for objective in stage.objectives}

    def values_of(self, given: Mapping[str, object], where: str) -> dict[str, Setting]:
        """Return a user's values for variables, members and parameters, checked and gathered."""
        parameters = {name.lower(): name for name in self.parameters}
        variables = {name.lower() for name in self.variables}
        values, rest = {}, {}
        for typed, value in given.items():
            if name := parameters.get(typed.strip().lower()):
                own = parameter_value(name, value, self.parameters[name], where)
                values[name] = known_value(own, self.settings[name])
                continue
            if variables.isdisjoint({typed.strip().lower(), split_member(typed)[0].lower()}):
                spelling(typed, [*self.variables, *self.parameters], where, "variable or parameter")
            rest[typed] = value
        return values_of(rest, self.variables, where) | values

    def resolve(
        self, given: Mapping[str, object], stage: Stage, base: Settings | None = None
    ) -> list[Case]:
        """Return the cases of a user's values, one for each scenario that they allow.

        `base` has values for the variables that they leave out, and `stage` has the parameters.
        """
        named, given = self.split_scenario(given, "variant")
        own = self.values_of(given, "variant")
        values = overlaid(base or {}, stage.parameters, own)
        self.require_values(values, "Give each as NAME=VALUE.")
        scenarios = stage.scenarios_with({n: own[n] for n in self.scenario_parameters if n in own})
        if named:
            scenarios = scenarios_under(stage.parameters, self.scenarios, [named])
        for name in (n for n in own if n in self.parameters and n not in self.inputs):
            if any(each.parameters[name] != own[name] for each in scenarios):
                raise InputError(
                    f"No evaluator receives '{name}', so it has one value for all variants. "
                    "Change it in the problem, and run `odsql update`."
                )
        cases = self.cases([overlaid(values, s.parameters, own) for s in scenarios], stage.number)
        return [case._replace(scenario=s.name) for case, s in zip(cases, scenarios, strict=True)]

    def cases(self, rows: Sequence[Settings], stage: int) -> list[Case]:
        """Return a case for each row of values, which has every parameter and active variable."""
        rows = self.activity.settled_rows(rows) if self.activity.rules else rows
        return [self._encoding.case(values, stage) for values in rows]

    def lacking(self, values: Mapping[str, Any]) -> list[str]:
        """Name the variables and members that apply to a variant, but have no value in it."""
        return self.activity.missing(values)

    def require_values(self, values: Mapping[str, Any], advice: str) -> None:
        if missing := self.lacking(values):
            named = ", ".join(missing[:10]) + ", ..." * (len(missing) > 10)
            raise InputError(f"There is no value for {named}. {advice}")

    def member_count(self, owner: str) -> int | None:
        """Return the number of members of what a column is `of`, if that has any."""
        return self.tables[owner].size if owner in self.tables else self.variables[owner].count

    def member_of(self, name: str) -> tuple[str, int | None]:
        """Split a name like 'use[3]' or 'flow[P-101]' into its array and its number, from 1."""
        array, key = split_member(name)
        keys = self.columns[array.lower()].member_keys if array.lower() in self.columns else NO_KEYS
        index = None if key is None or name.lower() in self.columns else keys.index_of(key)
        return (name, None) if index is None else (array, index)

    def column(self, name: str) -> Column:
        """Return the column of a name, as it is known before any evaluation."""
        return self.columns[name.lower()]

    def cell(self, name: str, values: Mapping[str, Any]) -> Any:
        """Return the value of a variable, a parameter or a column like 'tube.area'."""
        variable, column = split_name(name)
        if variable in self.tables:
            return self.tables[variable].columns[column]
        value = values.get(variable)
        return self.catalogues[variable].cell(value, column) if column else value

    def split_scenario(
        self, given: Mapping[str, object], where: str
    ) -> tuple[str | None, dict[str, object]]:
        """Return the scenario that a user's values name, if they do, and the other values."""
        rest, name = dict(given), None
        for typed in (each for each in given if each.strip().lower() in self.scenario_keys):
            if (value := rest.pop(typed)) is not None:
                name = scenario_named(value, self.scenarios, where)
        return name, rest

    @cached_property
    def scenario_keys(self) -> list[str]:
        """The names under which a user may give a scenario, beside variables and parameters."""
        keys = ("odsql_scenario", "scenario") if self.scenarios else ()
        return [key for key in keys if key not in self.columns]

    def derivation(self, typed: Columns) -> Derivation:
        """Compile the formulas for columns whose types are known better than the problem says."""
        return Derivation(self.derived, self.objectives, self.constraints, typed)

    def _build(self, spec: ProblemSpec, folder: Path, has_files: bool = True) -> None:
        self.path: Path | None = None
        self.folder = folder.resolve()
        if not re.fullmatch(r'(?![. ])[^<>:"/\\|?*\x00-\x1f]{1,100}', spec.name):
            raise InputError("name: it names the study's file, so use letters, digits, - and _.")
        if len(spec.objectives) > MAX_OBJECTIVES:
            raise InputError(f"objectives: at most {MAX_OBJECTIVES}. Turn some into constraints.")
        self.name, self.label, self.description = spec.name, spec.label, spec.description
        spec = columns.with_axes(spec)
        if any(each.table is not None for each in spec.parameters.values()):
            spec = with_tables(spec, folder, criteria.table_numbers(spec))
        self.tables = {name: MemberTable(name, rows) for name, rows in spec.tables.items()}
        parsed = criteria.ParsedFormulas(spec, self.tables)
        self.spec = spec = with_catalogues(spec, folder, parsed.numbers)
        if any(each.catalogue for each in spec.variables.values()):  # Their columns are now known.
            parsed = criteria.ParsedFormulas(spec, self.tables)
        self.numbers = parsed.numbers
        """The names, in lower case, that the formulas use as numbers."""
        self._build_variables()
        self._build_scenarios(parsed)
        if has_files:
            settings: list[Mapping[str, Any]] = [self.parameters, *self.scenarios.values()]
            settings += [stage.parameters for stage in spec.stages]
            self.spec = with_stock_lists(self.spec, folder, self.variables, settings)
        self._build_criteria(parsed)
        tables = {n.lower(): self.tables[v.of] for n, v in self.variables.items() if v.of}
        self.stages = make_stages(
            spec, self.variables, self.objectives, self.parameters, self.scenarios, tables
        )
        checks.require_scatter(self.spec, self.objectives, self.constraints, self.stages)
        self._build_columns(parsed)
        inputs, self.label_columns = columns.inputs_of(spec, {**self.catalogues, **self.tables})
        self.inputs = tuple(inputs)
        self._encoding = CaseEncoding(
            self.spec.variables, self.catalogues, self.tables, self.inputs, self.stamp
        )
        if has_files:
            checks.require_effects(self.scenarios, self.parameters, self.inputs, parsed)
        self.assume = self._assumptions()
        self._weights = checks.weights_of(spec.preference, self.columns, self.objectives)
        checks.require_start(self.stages[0], self.activity)
        self.baseline: dict[str, Setting] | None = None
        """The variant to compare with, if the problem names one."""
        if spec.baseline is not None:
            given = with_columns_read(spec.baseline, tables, "baseline")
            self.baseline = checks.baseline_of(given, self.variables, self.stages[0], self.activity)

    def _build_variables(self) -> None:
        spec = self.spec
        self.parameters = frozen({name: given.value for name, given in spec.parameters.items()})
        for name in (n for n, value in self.parameters.items() if isinstance(value, tuple)):
            if common_type(spec.parameters[name].value) is None:  # type: ignore[arg-type]
                raise InputError(f"parameters.{name}: the list mixes numbers and text.")
        self.uncertainty = Uncertainty(spec)
        self.parameters |= self.uncertainty.nominal
        self.variables = {
            n: make_variable(n, v, self.parameters, self.tables) for n, v in spec.variables.items()
        }
        self.catalogues = {
            n: v for n, v in self.variables.items() if isinstance(v, Listed) and v.key
        }
        self.members = {m.name: m for variable in self.variables.values() for m in variable.members}
        """The scalar variables and the members of arrays, under names like 'post[3]'."""

    def _build_scenarios(self, parsed: criteria.ParsedFormulas) -> None:
        self.spec = with_scenarios(self.spec, self.folder, self.parameters)
        self.scenarios = overrides_of(self.spec, self.parameters)
        """The parameter values that each scenario gives, by its name."""
        given = {name for overrides in self.scenarios.values() for name in overrides}
        self.scenario_parameters = [name for name in self.parameters if name in given]
        for formula in parsed.when.values():
            if read := reading(formula, given):
                raise formula.error(f"scenarios set '{read}', but a variant is the same in all.")
            if read := reading(formula, self.uncertainty.parameters):
                raise formula.error(
                    f"'{read}' is uncertain, but a variant is the same in all draws."
                )

    def _build_criteria(self, parsed: criteria.ParsedFormulas) -> None:
        spec = self.spec
        named = [("variables", name) for name in spec.variables]
        numbered = (v for v in self.variables.values() if v.count and not v.of)
        named += [("variables", member.name) for v in numbered for member in v.members]
        named += [("parameters", name) for name in (*spec.parameters, *spec.tables)]
        named += [("formulas", name) for name in parsed.named]
        named += [("objectives", name) for name in parsed.derived_objectives]
        known = [*spec.variables, *spec.parameters, *parsed.named, *parsed.derived_objectives]
        known += [column.name for column in columns.catalogue_columns(self.catalogues)]
        known += [f"{name}.{column}" for name, t in self.tables.items() for column in t.columns]
        self.outputs = columns.outputs_of(spec, parsed, known)
        check_names(named + [("outputs", name) for name in self.outputs])
        for section, names in (("objectives", spec.objectives), ("constraints", spec.constraints)):
            if len({name.lower() for name in names}) < len(names):
                raise InputError(f"{section}: two names differ in letter case alone. Rename one.")
        outputs = {name.lower() for name in (*self.outputs, *self.uncertainty.parameters)}
        self.derived = criteria.make_derived(parsed, outputs)
        """The named formulas and formula objectives by lower-case name, each after its operands."""
        self.formulas = {name: self.derived[name.lower()] for name in parsed.named}
        self.objectives = criteria.make_objectives(spec, parsed, outputs, self.derived)
        self.objectives_in_order = {name.lower(): each for name, each in self.objectives.items()}
        self.stock_lists = {
            name: StockList(name, given.table, self.members)
            for name, given in spec.constraints.items()
            if isinstance(given.table, ListedRows)
        }
        """The formulas of the constraints that list combinations, by the constraints' names."""
        formulas = {**parsed.constraints, **self.stock_lists}
        self.constraints = criteria.make_constraints(spec, formulas, outputs, self.derived)

    def _build_columns(self, parsed: criteria.ParsedFormulas) -> None:
        given = columns.variable_columns(self.variables) + columns.parameter_columns(self.settings)
        given += columns.catalogue_columns(self.catalogues)
        self.read_whole = {name for formula in parsed for name in formula.whole}
        """The names, in lower case, of which some formula reads more than the `min` or `max`."""
        read = {n.lower() for f in (*parsed, *parsed.when.values()) for n in f.names}
        self.cells_read = [
            c.name for c in given if split_name(c.name)[1] and c.name.lower() in read
        ]
        """The catalogues' columns that some formula reads."""
        listed = [table.column(name) for table in self.tables.values() for name in table.columns]
        self.constants = {c.name: self.cell(c.name, {}) for c in listed if c.name.lower() in read}
        """The tables' columns that some formula reads, with their cells."""
        given += listed
        by_name = {column.name.lower(): column for column in given}
        self.activity = WhenRules(self.variables, parsed.when, by_name, self.constants)
        """Says which variables apply to a variant."""
        given += columns.output_columns(self.outputs, self.variables, self.tables)
        given = columns.with_curves(given, self.outputs)
        given += [Column(each.name, None) for each in self.derived.values()]
        worst = worst_values(self.objectives.values(), self.constraints, self.derived)
        self.before_evaluation = self.derivation(columns.described(given, self.spec, worst))
        """The formulas, compiled with what is known before any evaluation."""
        if self.before_evaluation.faults:
            raise self.before_evaluation.faults[0]
        self.columns = self.before_evaluation.columns

    def _words(self, key: str) -> dict[str, str]:
        """Return one key, such as 'unit', of each column that has it."""
        return {c.name: getattr(c, key) for c in self.columns.values() if getattr(c, key)}

    def _assumptions(self) -> dict[str, Setting]:
        """Return `assume`. It may name an input that has been removed from the problem."""
        given = frozen(self.spec.evaluator.assume) if self.spec.evaluator else {}
        known = self.columns
        return {known[n.lower()].name if n.lower() in known else n: v for n, v in given.items()}
