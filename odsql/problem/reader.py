"""Finding, reading and validating problem files."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic.json_schema import GenerateJsonSchema

from odsql.errors import InputError, suggest
from odsql.plain import native
from odsql.problem import spec
from odsql.problem.spec import ProblemSpec, Section, Value
from odsql.sql import quote
from odsql.tables import read_text

BUILT_IN = ("hall", "cubic")

S = TypeVar("S", bound=Section)

_DIRECTIONS = {"min": "minimise", "max": "maximise"}
_SECTIONS: dict[str, type[Section]] = {
    "variables": spec.VariableSpec,
    "parameters": spec.ParameterSpec,
    "formulas": spec.FormulaSpec,
    "evaluator": spec.EvaluatorSpec,
    "outputs": spec.OutputSpec,
    "objectives": spec.ObjectiveSpec,
    "constraints": spec.ConstraintSpec,
    "preference": spec.PreferenceSpec,
    "search": spec.SearchSpec,
    "stages": spec.StageSpec,
}


def example(name: str) -> Path:
    """The folder of a built-in problem or template."""
    return Path(str(files("odsql.examples") / name))


def find_problem(given: str | Path | None) -> Path:
    """The problem file that `given` means: a file, a folder's own, or a built-in name."""
    path = Path(given or ".")
    if path.is_file():
        return path
    if str(given) in BUILT_IN and not (path / "odsql.toml").is_file():
        return example(str(given)) / "odsql.toml"
    if not path.is_dir():
        options = [*map(str, _problem_files(path.parent)), *BUILT_IN]
        raise InputError(f"There is no problem file '{given}'. {suggest(str(given), options)}")
    found = [path / "odsql.toml"] if (path / "odsql.toml").is_file() else _problem_files(path)
    if len(found) > 1:
        raise InputError(f"There are several problem files. Name one: {', '.join(map(str, found))}")
    if not found and given:
        raise InputError(f"There is no problem file in '{given}'. Make one with `odsql init`.")
    return found[0] if found else example("hall") / "odsql.toml"


def _problem_files(folder: Path) -> list[Path]:
    """List the problem files by their words, so that one with a typo is not passed over."""
    return [
        path
        for path in sorted(folder.glob("*.toml"))
        if path.name != "pyproject.toml" and path.is_file()
        if any(word in read_text(path).lower() for word in ("variables", "objectives"))
    ]


def read_problem(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"this is not valid TOML: {error}.{_toml_advice(text, error)}") from None
    if "name" not in map(str.lower, data):
        data["name"] = path.stem
    return data


def _toml_advice(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Explain a TOML error that is caused by an invisible character or a backslash."""
    place = re.search(r"line (\d+), column (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    found = line[int(place[2]) - 1 :][:1] if place else ""
    if not found.isascii():
        name = unicodedata.name(found, "character").lower()
        return f" A {name} stands there: use plain spaces and quotes, and quote such names."
    if "\\" in line:
        return " Text with a backslash needs single quotes, as in 'data\\tubes.csv'."
    return ""


def json_schema() -> str:
    """The JSON Schema of problem files, with which an editor completes and checks keys."""
    return json.dumps(ProblemSpec.model_json_schema(schema_generator=_FileSchema), indent=1)


class _FileSchema(GenerateJsonSchema):
    """A schema generator that adds the short forms, which pydantic never sees."""

    def generate(self, schema: Any, mode: Any = "validation") -> dict[str, Any]:
        whole = super().generate(schema, mode)
        whole["required"].remove("name")
        for section, short in (
            ("variables", "array"),
            ("parameters", ["number", "string", "boolean", "array"]),
            ("formulas", "string"),
            ("objectives", "string"),
            ("constraints", "string"),
        ):
            entry = whole["properties"][section]
            entry["additionalProperties"] = {
                "anyOf": [{"type": short}, entry["additionalProperties"]]
            }
        return whole


def validate(shape: type[S], data: Mapping[str, Any]) -> S:
    """Return `data` as a section of that shape, or raise an error that locates its fault."""
    try:
        return shape.model_validate(data)
    except ValidationError as error:
        faults = error.errors()
    # A misspelt key also shows as a missing one, and the spelling is the better message.
    fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
    place = _place(fault["loc"], data)
    if fault["type"] == "extra_forbidden":
        section = _SECTIONS[str(fault["loc"][0])] if len(fault["loc"]) > 1 else shape
        keys = [field.alias or name for name, field in section.model_fields.items()]
        raise InputError(f"{place}: unknown key. {suggest(str(fault['loc'][-1]), keys)}")
    if fault["type"] == "missing":
        raise InputError(f"{place or 'the problem'}: '{fault['loc'][-1]}' is missing.")
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if fault["type"] == "model_type":
        message = "it should be a table, as in { key = value }"
    elif fault["type"] == "bool_type" and fault["loc"][-1] == "bool":
        message = "it should be a number, text, true or false"
    elif fault["type"] == "int_type" and fault["loc"][-1] == "int":
        message = "it should be a finite number, without quotes"
    shown = f", not {fault['input']!r}" if isinstance(fault["input"], Value) else ""
    raise InputError(f"{place}: {message}{'' if fault['type'] == 'value_error' else shown}.")


def _place(location: tuple[int | str, ...], data: Any) -> str:
    """The part of pydantic's location that the user wrote, with lists counted from 1."""
    place = ""
    for part in location:
        if isinstance(part, int) and isinstance(data, list):
            place, data = f"{place}[{part + 1}]", data[part]
        elif isinstance(data, Mapping):
            key = next((key for key in data if str(key).lower() == str(part).lower()), None)
            if key is not None:
                place, data = f"{place}.{key}", data[key]
    return place.lstrip(".")


def spec_of(sections: Mapping[str, Any]) -> ProblemSpec:
    """Return the sections of a problem file, or their like from Python, validated."""
    if "tables" in map(str.lower, sections):
        raise InputError(
            'tables: name each under [parameters], as in pipes = { table = "pipes.csv" }.'
        )
    return validate(ProblemSpec, _long_forms(_as_in_file(sections)))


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
