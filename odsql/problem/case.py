"""A case: a variant with its parameters, in every form that it takes between user and disk."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple

from odsql.problem.member_tables import MemberTable
from odsql.problem.names import split_name
from odsql.problem.spec import Setting, VariableSpec
from odsql.problem.uncertainty import DRAW, SEED
from odsql.problem.values import Settings
from odsql.problem.variables import Listed

STAMP = "odsql_members"
"""The name under which a variant and its inputs note the order of their tables' members."""
_SINGLE = frozenset({bool, int, float, str, type(None)})


class Case(NamedTuple):
    """What one evaluation is of. `Problem.cases` makes them."""

    values: Settings
    """The value of each variable and parameter, with None for an inactive variable."""
    stage: int
    design: str
    """The variant as it is stored, in JSON."""
    identity: str
    """The inputs as they are stored and looked up, in JSON."""
    encoding: "CaseEncoding"
    scenario: str = ""
    """The name of its scenario, if it was resolved to one that has a name."""
    seed: int | None = None
    """What a noisy evaluator gets as `seed`. It is no part of the identity."""

    @property
    def variant(self) -> dict[str, Setting]:
        return self.encoding.variant(self.values)

    @property
    def inputs(self) -> dict[str, Setting]:
        return self.encoding.inputs(self.values)

    @property
    def arguments(self) -> dict[str, Any]:
        seed = {} if self.seed is None else {"seed": self.seed}
        return self.encoding.arguments(self.values) | seed

    @property
    def received(self) -> str:
        """The inputs with the seed, in JSON."""
        if self.seed is None:
            return self.identity
        return identity_of({**self.inputs, SEED: self.seed})

    def seeded(self, seed: int) -> "Case":
        """Return the case with a seed of its own, which follows from the search's and its inputs.

        Variants share no random numbers, or one lucky seed would flatter them all. It is above 0
        and has 31 bits, which suits nearly every generator.
        """
        digest = sha256(f"{seed} {self.identity}".encode()).digest()
        return self._replace(seed=1 + int.from_bytes(digest) % (2**31 - 2))


class CaseEncoding:
    """Turns values into what a study stores of a case, and into what an evaluator takes."""

    def __init__(
        self,
        variables: Mapping[str, VariableSpec],
        catalogues: Mapping[str, Listed],
        tables: Mapping[str, MemberTable],
        inputs: Sequence[str],
        stamp: Settings,
    ) -> None:
        self._variables, self._catalogues = variables, catalogues
        self._tables, self._stamp = tables, stamp
        self._inputs = [(name, *split_name(name)) for name in inputs]

    def case(self, values: Settings, stage: int) -> Case:
        variant = self.variant(values)
        variant.update(self._stamp)
        return Case(values, stage, variant_json(variant), identity_of(self.inputs(values)), self)

    def variant(self, values: Settings) -> dict[str, Setting]:
        return {name: values.get(name) for name in self._variables}

    def inputs(self, values: Settings) -> dict[str, Setting]:
        """Return what the evaluator receives, with a catalogue's columns named like 'tube.area'.

        An inactive variable stands as None under its own name, whatever columns it has. A table's
        column is the same for all variants, and stands as its digest. Replicates differ by number.
        """
        inputs = dict(self._stamp) if self._inputs else {}
        if values.get(DRAW, 1) != 1:
            inputs[DRAW] = values[DRAW]
        for name, owner, column in self._inputs:
            if owner in self._tables:
                inputs[name] = self._tables[owner].digests[column]
            elif column and values.get(owner) is not None:
                inputs[name] = self._catalogues[owner].cell(values[owner], column)
            else:
                inputs[owner] = values.get(owner)
        return inputs

    def arguments(self, values: Settings) -> dict[str, Any]:
        """Return the inputs as the evaluator takes them: a catalogue variable is its row.

        An array is a list of its members' values or rows, with None for an inactive member. A table
        is a mapping of its columns to lists.
        """
        columns: dict[str, list[str]] = {}
        for _, owner, column in self._inputs:
            columns.setdefault(owner, []).extend(filter(None, [column]))
        return {name: self._argument(name, own, values.get(name)) for name, own in columns.items()}

    def _argument(self, name: str, columns: list[str], value: Any) -> Any:
        if isinstance(value, tuple):
            return [self._argument(name, columns, member) for member in value]
        row: dict[str, Any]
        if table := self._tables.get(name):
            row = {column: list(table.columns[column]) for column in columns}
        elif columns and value is not None:
            whole = self._catalogues[name].row(value) or {}
            row = {column: whole.get(column) for column in columns}
        else:
            return value
        # A catalogue's `iy` beside its `Iy` is stored as `iy_2`, and received under both names.
        aliases = (table or self._variables[name]).aliases.items()
        return row | {alias: row[column] for alias, column in aliases if column in row}


def variant_json(variant: Settings) -> str:
    """Return the JSON in which a variant is stored."""
    if _SINGLE.issuperset(map(type, variant.values())):
        return f"{{{', '.join(map(_entry, variant, variant.values()))}}}"
    return json.dumps(dict(variant))


def identity_of(inputs: Settings) -> str:
    """Return JSON that is equal for equal inputs, in whatever order they come. 8 equals 8.0."""
    names = sorted(inputs)
    if _SINGLE.issuperset(map(type, inputs.values())):
        return f"{{{', '.join(map(_whole_entry, names, map(inputs.get, names)))}}}"
    return json.dumps({name: _as_whole(inputs[name]) for name in names})


def distinct(cases: Iterable[Case]) -> list[Case]:
    """Return one variant's cases without those that its evaluator cannot tell from an earlier."""
    first: dict[str, Case] = {}
    for case in cases:
        first.setdefault(case.identity, case)
    return list(first.values())


@lru_cache(maxsize=20_000, typed=True)
def _entry(name: str, value: Any) -> str:
    """Return what `json.dumps` would write of a single value. These recur, so it is remembered."""
    return f"{json.dumps(name)}: {json.dumps(value)}"


@lru_cache(maxsize=20_000, typed=True)
def _whole_entry(name: str, value: Any) -> str:
    return _entry(name, _as_whole(value))


def _as_whole(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, list | tuple):
        return [int(v) if isinstance(v, float) and v.is_integer() else v for v in value]
    return value
