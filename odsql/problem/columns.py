"""The columns that a problem's names stand for, and which of them its evaluator receives."""

from collections.abc import Mapping, Sequence

from odsql.errors import InputError, suggest
from odsql.problem.criteria import ParsedFormulas, aliases_of
from odsql.problem.formulas import Column
from odsql.problem.names import spelling, split_name, unaliased
from odsql.problem.spec import OutputSpec, ProblemSpec, Setting
from odsql.problem.variables import Listed, Variable, common_type

_OUTPUT_TYPES = {"number": "DOUBLE", "integer": "BIGINT", "text": "VARCHAR", "boolean": "BOOLEAN"}


def variable_columns(variables: Mapping[str, Variable]) -> list[Column]:
    return [Column(n, v.column_type, v.count, of=n) for n, v in variables.items()]


def catalogue_columns(catalogues: Mapping[str, Listed]) -> list[Column]:
    return [
        Column(f"{name}.{column}", f"{kind}[]" if each.count else kind, each.count, of=name)
        for name, each in catalogues.items()
        for column, kind in each.columns.items()
    ]


def parameter_columns(settings: Sequence[Mapping[str, Setting]]) -> list[Column]:
    """Return the parameters' columns, of types that hold their values in all of `settings`."""
    return [
        Column(
            name,
            common_type(each[name] for each in settings),
            len(value) if isinstance(value, tuple) else None,
        )
        for name, value in settings[0].items()
    ]


def output_columns(
    outputs: Mapping[str, OutputSpec], variables: Mapping[str, Variable]
) -> list[Column]:
    """Return the outputs' columns, as they are before any evaluation says which are lists."""
    return [
        Column(
            name,
            _OUTPUT_TYPES.get(output.type or ""),
            of=output.of and spelling(output.of, variables, f"outputs.{name}.of", "variable"),
            is_output=True,
            undecided=True,
        )
        for name, output in outputs.items()
    ]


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


def inputs_of(spec: ProblemSpec, catalogues: Mapping[str, Listed]) -> tuple[str, ...]:
    """Name the evaluator's inputs. A catalogue variable stands as its columns."""
    if not spec.evaluator:
        return ()
    names = [*spec.variables, *spec.parameters]
    if spec.evaluator.inputs:
        valid = [*names, *(column.name for column in catalogue_columns(catalogues))]
        aliases, folded = aliases_of(spec), {name.lower(): name for name in reversed(valid)}
        names = [
            folded.get(given.lower())
            or spelling(given, valid, "evaluator.inputs", "variable or parameter")
            for given in (unaliased(each, aliases) for each in spec.evaluator.inputs)
        ]
    inputs: list[str] = []
    for name in names:
        catalogue = catalogues.get(name)
        inputs += [f"{name}.{column}" for column in catalogue.columns] if catalogue else [name]
    return tuple(dict.fromkeys(inputs))
