"""Compiled subexpressions, and the ways of combining them that keep the SQL linear in size."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from odsql.problem.formulas.syntax import FormulaError
from odsql.problem.names import NO_KEYS, MemberKeys
from odsql.sql import literal

NAN = "'nan'::double"

_NUMERIC = re.compile(r"DOUBLE|FLOAT|DECIMAL.*|U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|NULL")
_SHORT = 100
"""SQL of up to this many characters is repeated, which runs faster than naming it."""


class NamedAfter(NamedTuple):
    """The column after which a term's members are named."""

    name: str
    of: str | None = None
    """The variable whose members those of the column belong to."""
    is_output: bool = False
    first: int | None = None
    """The column's member that corresponds to the term's first. None for a scalar column."""
    keys: MemberKeys = NO_KEYS
    is_curve: bool = False


@dataclass(frozen=True)
class Term:
    """SQL that needs no brackets around it, with what is known of its value.

    A number that is missing may be NULL or NaN. Both spread through arithmetic, and whatever
    tells missing numbers from others treats the two alike.
    """

    sql: str
    type: str
    array: bool = False
    """Whether it derives from an array. A list that is written out is one value, as in SQL."""
    length: int | None = None
    constant: bool = False
    value: float | None = None
    """Its value, if it is a constant number."""
    name: str = ""
    """The column's name, if the term is just a column."""
    undecided: bool = False
    """Whether it reads an output that may yet prove to be a number or a list."""
    source: NamedAfter | None = None

    @property
    def is_list(self) -> bool:
        return self.type.endswith("[]")

    @property
    def member_type(self) -> str:
        return self.type.removesuffix("[]").strip('"')

    @property
    def is_numeric(self) -> bool:
        """Whether it is a number, or a list of numbers."""
        return _NUMERIC.fullmatch(self.member_type) is not None

    @property
    def title(self) -> str:
        """What a message calls it."""
        return f"'{self.source.name}'" if self.source else "the list"


def double(term: Term) -> str:
    """Return SQL for a scalar as a DOUBLE."""
    if term.type == "VARCHAR" and term.name:
        raise FormulaError(f"'{term.name}' is text, where a number is needed.")
    if term.value is not None:
        return number(term.value).sql
    return term.sql if term.type == "DOUBLE" else f"{term.sql}::double"


def number(value: float) -> Term:
    """Return a constant DOUBLE. With an exponent, SQL takes it for one without a cast."""
    text = repr(value) if "e" in repr(value) else f"{value!r}e0"
    text = literal(value) if math.isinf(value) else f"({text})" if text[0] == "-" else text
    return Term(text, "DOUBLE", constant=True, value=value)


def shared(parts: Sequence[str], body: Callable[..., str], once: Sequence[bool] = ()) -> str:
    """Return `body(*parts)`, where `body` may repeat each part without repeating its text.

    A part that is long, or is marked in `once`, is computed once and passed to a lambda.
    """
    marks = once or [len(part) > _SHORT for part in parts]
    if not any(marks):
        return body(*parts)
    kept = " ".join(part for part, mark in zip(parts, marks, strict=True) if not mark)
    name = next(name for n in count() if (name := f"odsql_v{n}") not in kept)
    named = {i: part for i, part in enumerate(parts) if marks[i]}
    if len(named) == 1:
        packed, inner = next(iter(named.values())), dict.fromkeys(named, name)
    else:
        packed = f"struct_pack({', '.join(f'v{i} := {part}' for i, part in named.items())})"
        inner = {i: f"struct_extract({name}, 'v{i}')" for i in named}
    result = body(*(inner.get(i, part) for i, part in enumerate(parts)))
    return f"list_extract(list_transform([{packed}], lambda {name}: {result}), 1)"


def shared_terms(operands: Sequence[Term], rule: Callable[..., Term]) -> Term:
    """As `shared`, for a rule that takes and gives terms."""
    once = [len(term.sql) > _SHORT and not term.constant for term in operands]
    return _with_renamed(operands, rule, once)


def memberwise(rule: Callable[..., Term], *operands: Term) -> Term:
    """Apply a rule for scalars to each member of the lists among `operands`, if there are any."""
    lists = [term for term in operands if term.is_list]
    if not lists:
        return replace(rule(*operands), source=source_of(operands))
    length = _common_length(lists)

    def over_members(*terms: Term) -> Term:
        zipped = [term.sql for term in terms if term.is_list]
        cells = (f"odsql_m[{n}]" if len(zipped) > 1 else "odsql_m" for n in count(1))
        result = rule(
            *(Term(next(cells), t.member_type, name=t.name) if t.is_list else t for t in terms)
        )
        members = f"list_zip({', '.join(zipped)})" if len(zipped) > 1 else zipped[0]
        return Term(f"list_transform({members}, lambda odsql_m: {result.sql})", f"{result.type}[]")

    # A scalar such as sum(x) must not be computed again for each member.
    costly = [not (term.is_list or term.constant or term.name) for term in operands]
    once = [mark or (any(costly) and t.is_list) for mark, t in zip(costly, operands, strict=True)]
    result = _with_renamed(operands, over_members, once)
    return replace(result, array=True, length=length, source=source_of(lists))


def source_of(terms: Sequence[Term]) -> NamedAfter | None:
    """Choose the source that says most about a result: an output, and one with an owner first."""
    sources = [term.source for term in terms if term.source]
    return max(sources, key=lambda each: (each.is_output, each.of is not None), default=None)


def _with_renamed(operands: Sequence[Term], rule: Callable[..., Term], once: list[bool]) -> Term:
    results = []

    def body(*parts: str) -> str:
        results.append(rule(*(replace(t, sql=s) for t, s in zip(operands, parts, strict=True))))
        return results[0].sql

    text = shared([term.sql for term in operands], body, once)
    return Term(text, results[0].type)


def _common_length(lists: Sequence[Term]) -> int | None:
    known = [term for term in lists if term.length is not None]
    for other in known[1:]:
        if other.length != known[0].length:
            raise FormulaError(
                f"the lengths differ: {known[0].title} gives {known[0].length} members, "
                f"and {other.title} gives {other.length}."
            )
    return known[0].length if known else None
