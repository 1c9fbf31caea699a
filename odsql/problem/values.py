"""Users' values for variables and parameters: checking them, and combining partial ones.

Values are kept by the names of whole variables. An array's value is a tuple, in which a member
that is not given is None.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from odsql.errors import InputError, count, suggest
from odsql.plain import native
from odsql.problem.names import NO_KEYS, MemberKeys, spelling, split_member
from odsql.problem.spec import Setting, Value
from odsql.problem.variables import Member, Variable, as_type, sql_type
from odsql.sql import all_of, literal, quote

Settings = Mapping[str, Setting]

_NO_VALUE = ("", "null", "none", "-")


def members_named(name: str, variables: Mapping[str, Variable], where: str) -> tuple[Member, ...]:
    """Return the members that a user's name means: 'post' all of them, and 'post[3]' one."""
    if name in variables:
        return variables[name].members
    array, key = split_member(name)
    folded = {own.lower(): variable for own, variable in variables.items()}
    if key is None or name.strip().lower() in folded or array.lower() not in folded:
        return variables[spelling(name, variables, where, "variable")].members
    variable = folded[array.lower()]
    if not variable.count:
        raise InputError(f"{where}: '{variable.name}' is not an array, so it has no member {key}.")
    index = variable.member_keys.index_of(key)
    if index is None or not 1 <= index <= variable.count:
        raise InputError(
            f"{where}: {variable.member_keys.lacks(variable.name, key, variable.count)}"
        )
    return (variable.members[index - 1],)


def values_of(
    given: Mapping[str, object],
    variables: Mapping[str, Variable],
    where: str,
    *,
    filtered: bool = True,
) -> dict[str, Setting]:
    """Return a user's values for some variables and members, as the problem spells them.

    A single value sets every member of an array, and a list sets each. A member that is named on
    its own overrides that, wherever it stands. Each must pass its member's `where` if `filtered`.
    """
    named = [(members_named(name, variables, where), value) for name, value in given.items()]
    found: dict[Member, Value | None] = {}
    for members, value in sorted(named, key=lambda pair: -len(pair[0])):
        variable, value = members[0].variable, native(value)
        listed = as_list(value, variable) if len(members) == variable.count else None
        if listed is None:
            found |= dict.fromkeys(members, _value(variable, value, where))
        else:
            _check_length(variable.name, listed, len(members), where)
            for member, own in zip(members, listed, strict=True):
                found[member] = _value(
                    variable, own, f"{where}, {member.name}" if variable.of else where
                )
    for member, value in found.items() if filtered else ():
        if fault := filtered_out(member, value):
            raise InputError(f"{where}: {fault}")
    return gathered(found.items())


def filtered_out(member: Member, value: Value | None) -> str | None:
    """Return why a member cannot take one of its variable's values, if it cannot."""
    variable = member.variable
    if not variable.allowed or value is None or variable.find(value) in member.positions:
        return None
    advice = suggest("", (str(variable.value(position)) for position in member.positions))
    return f"{value} does not pass the `where` of {member.name}. {advice}"


def gathered(values: Iterable[tuple[Member, Value | None]]) -> dict[str, Setting]:
    """Return the values of members as those of whole variables. None gives no value."""
    whole: dict[str, Any] = {}
    for (variable, index), value in values:
        if value is not None and index is None:
            whole[variable.name] = value
        elif value is not None and index is not None:
            if variable.name not in whole:
                whole[variable.name] = [None] * (variable.count or 0)
            whole[variable.name][index - 1] = value
    return frozen(whole)


def frozen(values: Mapping[str, Any]) -> dict[str, Setting]:
    """Return values from JSON or SQL with tuples in place of lists."""
    return {name: tuple(v) if isinstance(v, list) else v for name, v in values.items()}


def has_gap(value: Setting) -> bool:
    """Return whether a value, or one of its members, is inactive or not given."""
    return value is None or (isinstance(value, tuple) and None in value)


def with_lists(values: Settings) -> dict[str, Any]:
    """Return values as users get them, with lists in place of tuples."""
    return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}


def overlaid(*layers: Mapping[str, Any]) -> dict[str, Setting]:
    """Merge values member by member. The last layer that gives one decides it."""
    merged: dict[str, Setting] = {}
    for layer in layers:
        for name, value in frozen(layer).items():
            below = merged.get(name)
            if isinstance(value, tuple) and isinstance(below, tuple) and len(value) == len(below):
                value = tuple(b if v is None else v for v, b in zip(value, below, strict=True))
            if value is not None:
                merged[name] = value
    return merged


def by_member(
    values: Mapping[str, Any], keys: Mapping[str, MemberKeys] | None = None
) -> dict[str, Any]:
    """Return values as a user would type them: none for what is inactive or not given.

    An array that lacks some members stands as the others, under names like 'post[3]'.
    """
    typed: dict[str, Any] = {}
    for name, value in frozen(values).items():
        if isinstance(value, tuple) and None in value:
            own = (keys or {}).get(name, NO_KEYS)
            typed |= {own.name(name, i): v for i, v in enumerate(value, start=1) if v is not None}
        elif value is not None:
            typed[name] = value
    return typed


def sql_matching(values: Mapping[str, Any], variables: Mapping[str, Variable]) -> str:
    """Return SQL for whether a row has these values. An inactive variable matches any value."""
    tests = []
    for name, value in frozen(values).items():
        if variable := variables.get(name):
            given = [(member, member.of(values)) for member in variable.members]
            equal = [f"{member.sql} = {literal(v)}" for member, v in given if v is not None]
            tests += [f"({test}) is not false" for test in equal] if variable.when else equal
        else:
            tests.append(f"{quote(name)} = {literal(value)}")
    return all_of(tests)


def parameter_value(name: str, given: object, default: Setting, where: str) -> Setting:
    """Convert a user's value for a parameter to the type, and the length, of its default."""
    kind, given = sql_type(default).removesuffix("[]"), native(given)
    cells = [given]
    if isinstance(default, tuple):
        cells = as_list(given) or cells * len(default)
        _check_length(name, cells, len(default), where)
    values = [None if isinstance(cell, list | tuple) else as_type(cell, kind) for cell in cells]
    if None in values:
        example = list(default) if isinstance(default, tuple) else default
        raise InputError(f"{where}: '{name}' takes a value like {example!r}, not {given!r}.")
    return tuple(values) if isinstance(default, tuple) else values[0]


def _value(variable: Variable, given: object, where: str) -> Value | None:
    if isinstance(given, list | tuple):
        raise InputError(f"{where}: '{variable.name}' takes one value here, not a list.")
    if given is None and (variable.when or variable.count):
        return None
    if variable.when and str(given).strip().lower() in _NO_VALUE and variable.find(given) is None:
        return None
    return variable.value(variable.position(given, where))


def as_list(given: object, variable: Variable | None = None) -> list[Any] | None:
    """Return the members of a list, or of text such as 'A,B' or '[1, 2]'. One value gives None."""
    if isinstance(given, list | tuple):
        return [native(cell) for cell in given]
    if not isinstance(given, str) or (variable and variable.find(given) is not None):
        return None
    text = given.strip()
    bracketed = text.startswith("[") and text.endswith("]")
    try:
        return list(json.loads(text)) if bracketed else _split(text, "," in text)
    except ValueError:
        return _split(text[1:-1], True)


def _split(text: str, is_list: bool) -> list[Any] | None:
    return [cell.strip().strip("'\"") for cell in text.split(",")] if is_list else None


def _check_length(name: str, given: list[Any], length: int, where: str) -> None:
    if len(given) != length:
        raise InputError(
            f"{where}: '{name}' has {count(length, 'member')}, but the list has {len(given)}. "
            "Give one value for each member, or a single value for all."
        )
