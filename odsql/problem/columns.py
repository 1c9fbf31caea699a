"""The columns that a problem's names stand for, and which of them its evaluator receives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from odsql.errors import InputError, suggest
from odsql.problem.column import EXTREMES, Column, Worst
from odsql.problem.column_names import DottedNames
from odsql.problem.criteria import ParsedFormulas
from odsql.problem.member_tables import MemberTable
from odsql.problem.names import spelling, split_name
from odsql.problem.scenarios import checked_over
from odsql.problem.spec import OutputSpec, ProblemSpec, Setting
from odsql.problem.variables import Listed, Variable, common_type

_OUTPUT_TYPES = {"number": "DOUBLE", "integer": "BIGINT", "text": "VARCHAR", "boolean": "BOOLEAN"}
_WORDS = ("unit", "label", "description")


def variable_columns(variables: Mapping[str, Variable]) -> list[Column]:
    return [_of_members(name, variable.type, variable) for name, variable in variables.items()]


def catalogue_columns(catalogues: Mapping[str, Listed]) -> list[Column]:
    return [
        _of_members(f"{name}.{column}", kind, catalogue)
        for name, catalogue in catalogues.items()
        for column, kind in catalogue.columns.items()
    ]


def parameter_columns(settings: Mapping[str, Sequence[Setting]]) -> list[Column]:
    """Return the parameters' columns, of types that hold all the values that they take."""
    return [
        Column(name, common_type(values), len(values[0]) if isinstance(values[0], tuple) else None)
        for name, values in settings.items()
    ]


def output_columns(
    outputs: Mapping[str, OutputSpec],
    variables: Mapping[str, Variable],
    tables: Mapping[str, MemberTable],
) -> list[Column]:
    """Return the outputs' columns, as they are before any evaluation says which are lists."""
    columns = []
    for name, output in outputs.items():
        column = Column(name, _OUTPUT_TYPES.get(output.type or ""), is_output=True, undecided=True)
        if output.of:
            where = f"outputs.{name}.of"
            owner = spelling(output.of, [*variables, *tables], where, "variable or table")
            column = column.with_members_of(_owner(owner, variables, tables))
        columns.append(column)
    return columns


def with_axes(spec: ProblemSpec) -> ProblemSpec:
    """Return the problem with an output for each name that a curve is `against`, if it is new."""
    outputs = dict(spec.outputs or {})
    taken = {n.lower() for n in (*outputs, *spec.variables, *spec.parameters, *spec.formulas)}
    for axis in [each.against for each in outputs.values() if each.against]:
        if axis.lower() not in taken:
            outputs[axis] = OutputSpec()
            taken.add(axis.lower())
    return spec.model_copy(update={"outputs": outputs}) if outputs else spec


def with_curves(columns: list[Column], outputs: Mapping[str, OutputSpec]) -> list[Column]:
    """Return the columns, with each curve and each output that it runs along known as such."""
    by_name = {column.name.lower(): column for column in columns}
    for name, output in outputs.items():
        if not output.against:
            continue
        where, axis = f"outputs.{name}.against", by_name.get(output.against.lower())
        is_list = axis and axis.is_number and (axis.is_output or axis.is_array)
        if not (axis and is_list) or axis.of or axis.name == name or axis.name in _curves(outputs):
            raise InputError(
                f"{where}: '{output.against}' must be another output or a parameter that is a "
                "list of numbers, and neither a curve nor `of` anything."
            )
        if output.of or not by_name[name.lower()].is_number:
            raise InputError(f"{where}: a curve is a list of numbers, and is not `of` anything.")
        for column in (each for each in (by_name[name.lower()], axis) if each.is_output):
            curve = replace(column.typed("DOUBLE", is_array=True), against=axis.name)
            by_name[column.name.lower()] = curve
    return list(by_name.values())


def _curves(outputs: Mapping[str, OutputSpec]) -> list[str]:
    return [name for name, output in outputs.items() if output.against]


def _owner(
    name: str, variables: Mapping[str, Variable], tables: Mapping[str, MemberTable]
) -> Column:
    """Return a column with the members of a variable, or of a table or its only variable."""
    own = [each for each in variables.values() if name in (each.name, each.of)]
    if len(own) == 1:
        return _of_members(name, own[0].type, own[0])
    return tables[name].column(tables[name].key)


def described(
    columns: Iterable[Column], spec: ProblemSpec, worst: Mapping[str, Worst | None]
) -> dict[str, Column]:
    """Return the columns by lower-case name, with the problem's words and directions for them."""
    by_name = {column.name.lower(): column for column in columns}
    for key, column in by_name.items():
        if direction := worst.get(key):
            by_name[key] = replace(column, worst=direction, is_directed=True)
    sections: dict[str, Mapping[str, Any]] = {
        "variables": spec.variables,
        "parameters": spec.parameters,
        "outputs": spec.outputs or {},
        "formulas": spec.formulas,
        "objectives": spec.objectives,
    }
    for section, parts in sections.items():
        for name, part in parts.items():
            words = {key: getattr(part, key) for key in _WORDS if getattr(part, key)}
            if over := getattr(part, "over", None):
                words |= _taken_over(over, section, name, spec)
            by_name[name.lower()] = replace(by_name[name.lower()], **words)
    return by_name


def _taken_over(over: str, section: str, name: str, spec: ProblemSpec) -> dict[str, Any]:
    """Return the fields of a column that its `over` sets. An objective's is its column's too."""
    where, is_objective = f"{section}.{name}.over", section == "objectives"
    if not is_objective and name.lower() in map(str.lower, spec.objectives):
        raise InputError(f"{where}: '{name}' is an objective. Give `over` under [objectives].")
    if not is_objective and (extreme := over.strip().lower()) in EXTREMES:
        return {"worst": extreme, "is_directed": False}
    return {"over": checked_over(over, spec.scenarios, where)}


def _of_members(name: str, member_type: str, variable: Variable) -> Column:
    """Return a column with a value for each member of a variable."""
    column = Column(name, None, variable.count, variable.name)
    column = column.with_members(variable.member_labels, variable.member_keys)
    return column.typed(member_type, is_array=bool(variable.count))


def outputs_of(
    spec: ProblemSpec, parsed: ParsedFormulas, known: list[str]
) -> dict[str, OutputSpec]:
    """Return the declared outputs. Without `[outputs]`, every name that is not `known` is one."""
    if spec.outputs and not spec.evaluator:
        raise InputError("outputs: there is no [evaluator] to give them.")
    outputs = dict(spec.outputs or {})
    known = [*known, *outputs]
    folded = {name.lower() for name in known}
    for formula in parsed:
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


def inputs_of(
    spec: ProblemSpec, catalogues: Mapping[str, Listed | MemberTable]
) -> tuple[list[str], list[str]]:
    """Name the evaluator's inputs, and the columns that are left out of them for being labels.

    A catalogue or a table stands as its columns. Its `labels` is one only if `inputs` names it.
    """
    if not spec.evaluator:
        return [], []
    names = [*spec.variables, *spec.parameters, *spec.tables]
    if spec.evaluator.inputs:
        valid = [
            *names,
            *(f"{n}.{column}" for n, each in catalogues.items() for column in each.columns),
        ]
        meant, folded = DottedNames(spec).meant, {name.lower(): name for name in reversed(valid)}
        names = [
            folded.get(given.lower())
            or spelling(given, valid, "evaluator.inputs", "variable or parameter")
            for given in map(meant, spec.evaluator.inputs)
        ]
    inputs: list[str] = []
    for name in names:
        catalogue = catalogues.get(name)
        inputs += [f"{name}.{column}" for column in catalogue.columns] if catalogue else [name]
    labels = {f"{name}.{each.label_column}" for name, each in catalogues.items()} - set(names)
    inputs = list(dict.fromkeys(inputs))
    return [n for n in inputs if n not in labels], [n for n in inputs if n in labels]
