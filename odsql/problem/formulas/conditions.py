"""Compiling constraints: whether one holds, its margin, and the margin of each of its members."""

import json
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from odsql.problem.formulas import arithmetic
from odsql.problem.formulas.arithmetic import COMPARISONS, ORDERINGS, value_of_constant
from odsql.problem.formulas.arrays import as_list, concatenated, every, reduced
from odsql.problem.formulas.compiler import Compiler
from odsql.problem.formulas.formula import MAX_LENGTH, Formula
from odsql.problem.formulas.syntax import FormulaError, Node
from odsql.problem.formulas.terms import NamedAfter, Term, double, memberwise
from odsql.sql import literal

_MOST_SQL = 5 * MAX_LENGTH
"""A maximum is not taken apart into members whose SQL is longer than this in all."""
_MOST_LEVELS = 50


class ConditionMembers(NamedTuple):
    """SQL for lists with an entry for each member of a constraint, or one entry for a scalar.

    The members are those of an array, also inside `max` or `greatest` and through named formulas.
    """

    margins: str
    """By how much each misses its limit: above 0 where it fails, and NULL where it is missing."""
    limits: str
    """The side b of each comparison a <= b, or NULL where there is none."""
    names: str
    """Names such as 'post_use[3]'."""
    owners: str
    """The variables that they belong to, such as 'post[3]', or NULL where that is unknown."""
    several: bool
    """Whether there can be more than one."""
    known_owners: tuple[tuple[str, int | None], ...]
    """Each member's variable and index, or nothing unless all are known before evaluation."""


class Condition(NamedTuple):
    """A compiled constraint. `holds` is NULL, and so violated, when an operand is missing."""

    holds: str
    margin: str | None
    """By how much a comparison is missed; None for a constraint that only passes or fails."""
    members: ConditionMembers


class _Limit(NamedTuple):
    """The margins and limits of one scalar or array within a constraint."""

    margin: Term
    limit: Term | None = None


class _Verdict(NamedTuple):
    holds: Term
    margin: Term | None
    parts: list[_Limit]


def condition(
    compiler: Compiler, formula: Formula, tolerance: float = 0.0, averaged: bool = False
) -> Condition:
    """Compile a constraint, whose sides may differ by `tolerance`.

    One whose margins are `averaged` keeps a maximum whole, since its mean is not that of a member.
    """
    with compiler.compiling(formula) as term:
        if term.member_type not in ("BOOLEAN", "NULL"):
            raise FormulaError(
                "this is not true or false. Compare it with a limit, as in 'x <= 0'."
            )
        holds, margin, parts = _Judge(compiler, tolerance, averaged).verdict(formula.tree, 0)
        if margin and margin.is_list:
            margin = reduced("max", margin)
        return Condition(
            compiler.final(every(holds)),
            compiler.final(arithmetic.without_nan(margin)) if margin else None,
            _members(list(map(_at_worst_point, parts)), formula.text),
        )


def peaks(compiler: Compiler, formula: Formula, maximise: bool) -> str | None:
    """Return SQL for the list whose maximum is the minimised objective, or None for one value."""
    with compiler.compiling(formula) as whole:
        terms = _Judge(compiler, 0.0).extremes(formula.tree, not maximise, 0)
        if terms == [whole]:
            return None
        if maximise:
            terms = [memberwise(lambda x: Term(f"(-{double(x)})", "DOUBLE"), t) for t in terms]
        return f"try({concatenated([as_list(term) for term in terms])})"


class _Judge:
    def __init__(self, compiler: Compiler, tolerance: float, keeps_whole: bool = False) -> None:
        self._compiler, self._tolerance, self._keeps_whole = compiler, tolerance, keeps_whole
        self._extremes: dict[tuple[Node, bool], list[Term]] = {}
        self._opened: set[Node] = set()

    def verdict(self, node: Node, level: int) -> _Verdict:
        """Judge a node. A named formula is opened once, which keeps the SQL linear in size."""
        term, inner = self._compiler.term(node), self._compiler.definition(node)
        if inner is not node and inner not in self._opened and level < _MOST_LEVELS:
            self._opened.add(inner)
            node = inner
        operands = [self._compiler.term(each) for each in node.operands]
        if node.op in ("and", "or", "not"):
            return _joined(node.op, [self.verdict(each, level + 1) for each in node.operands])
        whole_lists = not term.array and any(each.is_list for each in operands)
        if all(each.is_numeric for each in operands) and not whole_lists:
            if node.op in COMPARISONS:
                return self._comparison(node.op, *node.operands)
            if node.op == "between":
                x, low, high = node.operands
                sides = [self._comparison(">=", x, low), self._comparison("<=", x, high)]
                return _joined("and", sides)
        return _pass_or_fail(memberwise(lambda x: Term(f"{x.sql}::boolean", "BOOLEAN"), term))

    def extremes(self, node: Node, greatest: bool, level: int) -> list[Term]:
        """Return the scalars and arrays whose greatest, or least, member is the node's value."""
        if (node, greatest) not in self._extremes:
            is_whole = self._keeps_whole or level >= _MOST_LEVELS
            terms = [] if is_whole else self._taken_apart(node, greatest, level)
            terms = list({term.sql: term for term in terms}.values())
            fits = sum(len(term.sql) for term in terms) <= _MOST_SQL
            self._extremes[node, greatest] = (
                terms if terms and fits else [self._compiler.term(node)]
            )
        return self._extremes[node, greatest]

    def _taken_apart(self, node: Node, greatest: bool, level: int) -> list[Term]:
        node = self._compiler.definition(node)
        if node.op in (("max", "greatest") if greatest else ("min", "least")):
            terms = [t for each in node.operands for t in self.extremes(each, greatest, level + 1)]
            return [] if any(map(_is_curve, terms)) else terms
        for place in _rising_operands(node):
            operands = [self._compiler.term(each) for each in node.operands]
            terms = self.extremes(node.operands[place], greatest, level + 1)
            if terms != [operands[place]] and not operands[1 - place].is_list:
                rule = partial(arithmetic.apply, node)
                before, after = operands[:place], operands[place + 1 :]
                return [
                    replace(memberwise(rule, *before, term, *after), source=term.source)
                    for term in terms
                ]
        return []

    def _comparison(self, op: str, left: Node, right: Node) -> _Verdict:
        a, b = self._compiler.term(left), self._compiler.term(right)
        holds = memberwise(partial(arithmetic.compared, op, tolerance=self._tolerance), a, b)
        if op == "<>":
            return _pass_or_fail(holds)
        margin = memberwise(partial(arithmetic.missed_by, op, tolerance=self._tolerance), a, b)
        if op not in ORDERINGS:
            return _Verdict(holds, margin, [_Limit(margin)])
        return _Verdict(
            holds, margin, self._parts(*((left, right) if "<" in op else (right, left)))
        )

    def _parts(self, small: Node, large: Node) -> list[_Limit]:
        """Take `small <= large` apart, on the side where a maximum or a minimum stands."""
        a, b = self._compiler.term(small), self._compiler.term(large)
        pairs = [(a, b)]
        if not b.is_list and (terms := self.extremes(small, True, 0)) != [a]:
            pairs = [(term, b) for term in terms]
        elif not a.is_list:
            pairs = [(a, term) for term in self.extremes(large, False, 0)]
        missed = partial(arithmetic.missed_by, "<=", tolerance=self._tolerance)
        allowed = f" + {literal(float(self._tolerance))}" if self._tolerance else ""
        return [
            _Limit(
                memberwise(missed, *pair),
                memberwise(lambda _, y: Term(f"({double(y)}{allowed})", "DOUBLE"), *pair),
            )
            for pair in pairs
        ]


def _rising_operands(node: Node) -> list[int]:
    """Return the operands of +, -, * or / with which the value surely rises."""
    if len(node.operands) != 2 or node.op not in ("+", "-", "*", "/"):
        return []
    places = [0, 1] if node.op in "+*" else [0]
    if node.op in "+-":
        return places
    return [place for place in places if (value_of_constant(node.operands[1 - place]) or 0) > 0]


def _pass_or_fail(holds: Term) -> _Verdict:
    margin = memberwise(lambda x: Term(f"(not {x.sql})::double", "DOUBLE"), holds)
    return _Verdict(holds, None, [_Limit(margin)])


def _joined(word: str, verdicts: list[_Verdict]) -> _Verdict:
    holds = memberwise(partial(arithmetic.connective, word), *(each.holds for each in verdicts))
    margins = [each.margin for each in verdicts if each.margin]
    if word == "not" or len(margins) < len(verdicts):
        return _pass_or_fail(holds)
    margin = memberwise(partial(arithmetic.extreme, word == "and"), *margins)
    parts = (
        [part for each in verdicts for part in each.parts] if word == "and" else [_Limit(margin)]
    )
    return _Verdict(holds, margin, parts)


def _is_curve(term: Term) -> bool:
    return term.is_list and bool(term.source and term.source.is_curve)


def _at_worst_point(part: _Limit) -> _Limit:
    """Make one member of a limit on a curve, since its points may differ in number."""
    if not _is_curve(part.margin):
        return part
    worst = reduced("max", part.margin)
    if not part.limit:
        return _Limit(worst)
    limit = f"list_extract({part.limit.sql}, list_position({part.margin.sql}, {worst.sql}))"
    return _Limit(worst, Term(limit, "DOUBLE"))


def _members(parts: list[_Limit], text: str) -> ConditionMembers:
    margins = [memberwise(arithmetic.without_nan, part.margin) for part in parts]
    limits = [
        part.limit or memberwise(lambda _: Term("null::double", "DOUBLE"), part.margin)
        for part in parts
    ]
    sources = [
        part.margin.source or NamedAfter("" if part.margin.is_list else text) for part in parts
    ]
    pairs = list(zip(margins, sources, strict=True))
    owners = [_known_owners(margin, source) for margin, source in pairs]
    return ConditionMembers(
        margins=f"try({concatenated([as_list(term) for term in margins])})",
        limits=f"try({concatenated([as_list(term) for term in limits])})",
        names=f"try({concatenated([_names(m, s.name, s) for m, s in pairs])})",
        owners=f"try({concatenated([_names(m, s.of, s) for m, s in pairs])})",
        several=len(parts) > 1 or margins[0].is_list,
        known_owners=tuple(owner for each in owners for owner in each) if all(owners) else (),
    )


def _names(margins: Term, name: str | None, source: NamedAfter) -> str:
    """Return SQL for a list that names each member, by its key or else by its number."""
    prefix, first = f"{literal(name)}::varchar", source.first
    if not margins.is_list:
        return (
            f"[{prefix}]"
            if first is None
            else f"[{prefix} || {literal(source.keys.name('', first))}]"
        )
    member = f"(odsql_i + {(first or 1) - 1})"
    if source.keys:
        member = f"from_json({literal(json.dumps(source.keys))}, '[\"VARCHAR\"]')[{member}]"
    named = f"{prefix} || '[' || {member} || ']'"
    return f"list_transform({margins.sql}, lambda odsql_n, odsql_i: {named})"


def _known_owners(margins: Term, source: NamedAfter) -> list[tuple[str, int | None]]:
    length = margins.length if margins.is_list else 1
    if source.of is None or length is None:
        return []
    return [(source.of, source.first and source.first + i) for i in range(length)]
