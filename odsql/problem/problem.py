"""A checked problem: what may vary, how it is evaluated, and what is wanted."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from odsql.errors import InputError, count, suggest
from odsql.macros import MAX_OBJECTIVES
from odsql.plain import native
from odsql.problem import criteria
from odsql.problem.catalogues import with_catalogues
from odsql.problem.formulas import Column, Formula
from odsql.problem.names import check_names, spelling, split_name
from odsql.problem.reader import BUILT_IN, example, find_problem, read_problem, validate
from odsql.problem.spec import OutputSpec, ProblemSpec, Value
from odsql.problem.stage import Stage, make_stages
from odsql.problem.variables import Listed, common_type, make_variable
from odsql.sql import quote

_OUTPUT_TYPES = {"number": "DOUBLE", "integer": "BIGINT", "text": "VARCHAR", "boolean": "BOOLEAN"}
_DIRECTIONS = {"min": "minimise", "max": "maximise"}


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
        parameters: Mapping[str, Value] | None = None,
        outputs: Mapping[str, Any] | None = None,
        preference: Mapping[str, Any] | None = None,
        search: Mapping[str, Any] | None = None,
        stages: Sequence[Mapping[str, Any]] | None = None,
        folder: str | Path = ".",
    ) -> None:
        sections = {
            "name": name,
            "variables": variables,
            "objectives": objectives,
            "constraints": constraints,
            "evaluator": {"python": evaluator} if callable(evaluator) else evaluator,
            "parameters": parameters,
            "outputs": outputs,
            "preference": preference,
            "search": search,
            "stages": stages,
        }
        self._build({key: part for key, part in sections.items() if part is not None}, Path(folder))

    @classmethod
    def load(cls, source: str | Path | None = None) -> Self:
        """Read a problem file or a built-in problem; by default, the current folder's."""
        path = find_problem(source)
        try:
            problem = cls._from_sections(read_problem(path), path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        problem.path = path.resolve()
        return problem

    @classmethod
    def _from_sections(cls, sections: Mapping[str, Any], folder: Path) -> Self:
        problem = cls.__new__(cls)
        problem._build(sections, folder)
        return problem

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {count(self.size, 'variant')}>"

    @property
    def size(self) -> int:
        """The number of variants, admissible or not."""
        return math.prod(variable.size for variable in self.variables.values())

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
        parts: list[Mapping[str, Any]] = [self.spec.variables, self.outputs, self.spec.objectives]
        return {name: part.unit for each in parts for name, part in each.items() if part.unit}

    def stage(self, number: int) -> Stage:
        if not 1 <= number <= len(self.stages):
            has = count(len(self.stages), "stage")
            raise InputError(f"There is no stage {number}: '{self.name}' has {has}, from 1.")
        return self.stages[number - 1]

    def weights(self, stage: Stage) -> dict[str, float]:
        """The preference weights by column."""
        return self._weights or {objective.name: 1.0 for objective in stage.objectives}

    def _build(self, sections: Mapping[str, Any], folder: Path) -> None:
        self.path: Path | None = None
        self.folder = folder.resolve()
        spec = validate(ProblemSpec, _long_forms(_as_in_file(sections)))
        if not re.fullmatch(r'(?![. ])[^<>:"/\\|?*\x00-\x1f]{1,100}', spec.name):
            raise InputError("name: it names the study's file, so use letters, digits, - and _.")
        if len(spec.objectives) > MAX_OBJECTIVES:
            raise InputError(f"objectives: at most {MAX_OBJECTIVES}. Turn some into constraints.")
        goals = {n: criteria.objective_formula(n, given) for n, given in spec.objectives.items()}
        limits = {n: Formula(c.formula, f"constraints.{n}") for n, c in spec.constraints.items()}
        self.numbers = {name for f in (*goals.values(), *limits.values()) for name in f.numbers}
        """The names, in lower case, that the formulas use as numbers."""
        self.spec = with_catalogues(spec, folder, self.numbers)
        self.name = spec.name
        self.variables = {n: make_variable(n, given) for n, given in self.spec.variables.items()}
        self.catalogues = {
            n: v for n, v in self.variables.items() if isinstance(v, Listed) and v.key
        }
        self._build_criteria(goals, limits)
        self.stages = make_stages(spec, self.variables, self.objectives)
        self.columns = self._columns()
        self.inputs = self._inputs()
        self.assume = self._assumptions()
        self._weights = self._checked_weights()
        for objective in self.objectives.values():
            objective.formula.number(self.columns)
        for constraint in self.constraints:
            constraint.formula.condition(self.columns)

    def _build_criteria(self, goals: dict[str, Formula], limits: dict[str, Formula]) -> None:
        spec = self.spec
        derived = [name for name, formula in goals.items() if criteria.is_derived(name, formula)]
        self.outputs = self._outputs([*goals.values(), *limits.values()], derived)
        check_names(
            [("variables", name) for name in spec.variables]
            + [("parameters", name) for name in spec.parameters]
            + [("objectives", name) for name in derived]
            + [("outputs", name) for name in self.outputs]
        )
        for section, names in (("objectives", goals), ("constraints", limits)):
            if len({name.lower() for name in names}) < len(names):
                raise InputError(f"{section}: two names differ in letter case alone. Rename one.")
        outputs = {name.lower() for name in self.outputs}
        self.objectives_in_order = criteria.make_objectives(spec.objectives, goals, outputs)
        self.objectives = {name: self.objectives_in_order[name.lower()] for name in goals}
        self.constraints = tuple(
            criteria.make_constraint(name, given, limits[name], outputs, self.objectives_in_order)
            for name, given in spec.constraints.items()
        )

    def _outputs(self, formulas: list[Formula], derived: list[str]) -> dict[str, OutputSpec]:
        """Return the declared outputs. Without `[outputs]`, every unknown name is one."""
        spec = self.spec
        if spec.outputs and not spec.evaluator:
            raise InputError("outputs: there is no [evaluator] to give them.")
        outputs = dict(spec.outputs or {})
        known = [*spec.variables, *spec.parameters, *derived, *self._catalogue_columns(), *outputs]
        folded = {name.lower() for name in known}
        for formula in formulas:
            for name in formula.names:
                if name.lower() in folded:
                    continue
                if name.lower() == "pi":
                    raise formula.error("there is no name 'pi'. Write pi().")
                if spec.outputs is not None or not spec.evaluator or split_name(name)[1]:
                    raise formula.error(f"there is no name '{name}'. {suggest(name, known)}")
                outputs[name] = OutputSpec()
                folded.add(name.lower())
        if spec.evaluator and spec.outputs is None:
            weighed = [name for name in spec.preference.weights or {} if not split_name(name)[1]]
            outputs |= {name: OutputSpec() for name in weighed if name.lower() not in folded}
        return outputs

    def _catalogue_columns(self) -> dict[str, str]:
        return {
            f"{name}.{column}": kind
            for name, catalogue in self.catalogues.items()
            for column, kind in catalogue.columns.items()
        }

    def _columns(self) -> dict[str, Column]:
        types: dict[str, str | None] = {n: v.type for n, v in self.variables.items()}
        for name in self.spec.parameters:
            types[name] = common_type(stage.parameters[name] for stage in self.stages)
        types |= {n: _OUTPUT_TYPES.get(o.type or "") for n, o in self.outputs.items()}
        types |= {n: "DOUBLE" for n, objective in self.objectives.items() if objective.derived}
        types |= self._catalogue_columns()
        return {name.lower(): Column(name, kind) for name, kind in types.items()}

    def _inputs(self) -> tuple[str, ...]:
        """Name the evaluator's inputs. A catalogue variable stands as its columns."""
        if not self.spec.evaluator:
            return ()
        whole = [*self.variables, *self.spec.parameters]
        valid = [*whole, *self._catalogue_columns()]
        inputs: list[str] = []
        for given in self.spec.evaluator.inputs or whole:
            name = spelling(given, valid, "evaluator.inputs", "variable or parameter")
            catalogue = self.catalogues.get(name)
            inputs += [f"{name}.{column}" for column in catalogue.columns] if catalogue else [name]
        return tuple(dict.fromkeys(inputs))

    def _assumptions(self) -> dict[str, Value]:
        """Return `assume`. It may name an input that has been removed from the problem."""
        given = self.spec.evaluator.assume if self.spec.evaluator else {}
        known = self.columns
        return {known[n.lower()].name if n.lower() in known else n: v for n, v in given.items()}

    def _checked_weights(self) -> dict[str, float] | None:
        preference, where = self.spec.preference, "preference.weights"
        names = [column.name for column in self.columns.values()]
        weights = {
            spelling(name, names, where, "column"): weight
            for name, weight in (preference.weights or dict.fromkeys(self.objectives, 1.0)).items()
        }
        if min(weights.values()) < 0 or not any(weights.values()):
            raise InputError(f"{where}: none may be negative, and one must be above 0.")
        maximised = {name.lower() for name, each in self.objectives.items() if each.maximise}
        for name in (name for name, weight in weights.items() if weight):
            if self.columns[name.lower()].type == "VARCHAR":
                raise InputError(f"{where}: '{name}' is text, and only numbers can be weighed.")
            if preference.scale == "max" and name.lower() in maximised:
                raise InputError(
                    f"preference.scale: \"max\" would reverse the preference for '{name}', which "
                    'is maximised. Use scale = "range".'
                )
        return weights if preference.weights else None


def definition(problem: Problem) -> dict[str, Any]:
    """The problem as JSON data that needs none of its files, for its study to keep."""
    data = problem.spec.model_dump(by_alias=True, exclude_unset=True)
    for key, given in data.get("evaluator", {}).items():
        if callable(given):
            name = getattr(given, "__qualname__", type(given).__name__)
            data["evaluator"][key] = f"{getattr(given, '__module__', '')}:{name}"
    return data


def from_definition(data: Mapping[str, Any]) -> Problem:
    return Problem._from_sections(data, Path())


def _as_in_file(data: Any) -> Any:
    """Convert NumPy values, ranges and paths to what a problem file could hold."""
    if isinstance(data, Mapping):
        return {key: _as_in_file(part) for key, part in data.items() if part is not None}
    if isinstance(data, range) and len(data) > 1000 and data.step > 0:
        return {"from": data[0], "to": data[-1], "step": data.step}
    if isinstance(data, list | tuple | range):
        return [_as_in_file(part) for part in data]
    if isinstance(data, Path):
        return str(data)
    return native(data)


def _long_forms(sections: dict[str, Any]) -> dict[str, Any]:
    """Rewrite `mass = "min"` as `mass = { minimise = "mass" }`."""
    objectives = next((part for key, part in sections.items() if key.lower() == "objectives"), None)
    for name, given in objectives.items() if isinstance(objectives, dict) else ():
        if isinstance(given, str):
            word = re.fullmatch(r"(min|max)(imi[sz]e|imum)?", given.strip().lower())
            if not word:
                raise InputError(
                    f'objectives.{name}: write "min" or "max", or {{ minimise = "{given}" }} '
                    "for a formula."
                )
            objectives[name] = {_DIRECTIONS[word[1]]: quote(name)}  # type: ignore[index]
    return sections
