"""Compiling formulas over typed columns."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from odsql.problem.column import Column, Columns
from odsql.problem.formulas import arithmetic
from odsql.problem.formulas.arrays import of_whole_array
from odsql.problem.formulas.formula import Formula, extreme_of
from odsql.problem.formulas.syntax import FormulaError, Node, too_deep, type_of
from odsql.problem.formulas.terms import NamedAfter, Term, double, memberwise
from odsql.problem.names import MemberKeys
from odsql.sql import quote

_ALWAYS_BINDS = 1500
"""SQL shorter than this cannot nest more deeply than DuckDB allows."""


class Compiler:
    """Compiles formulas over some columns, and over the formulas that are defined on the way."""

    def __init__(self, columns: Columns) -> None:
        self.columns = dict(columns)
        self._terms: dict[Node, Term] = {}
        self._defined: dict[str, Node] = {}

    def number(self, formula: Formula) -> str:
        """Return SQL for the formula as a DOUBLE, which is NULL if it cannot be computed."""
        with self.compiling(formula) as term:
            if term.is_list:
                raise FormulaError(
                    f"this is an array{f' of {term.length}' if term.length else ''}, where one "
                    "number is needed. Reduce it with sum, max, min or avg."
                )
            if not (term.is_numeric or term.type == "BOOLEAN"):
                raise FormulaError("this is not a number.")
            return self.final(arithmetic.without_nan(Term(double(term), "DOUBLE")))

    def define(self, formula: Formula, name: str, number: bool = False) -> str:
        """Make the formula a column that later ones may read, and return its SQL."""
        column = self.columns.get(name.lower()) or Column(name, None)
        if number:
            text, column = self.number(formula), column.typed("DOUBLE", is_array=False)
        else:
            with self.compiling(formula) as term:
                value = memberwise(_storable, term)
                text = self.final(value)
            kind = None if term.undecided and term.type == "NULL" else value.type
            column = replace(column, type=kind, length=value.length, undecided=term.undecided)
            if origin := self._origin(term):
                column = column.with_members_of(origin)
            elif term.is_list and (source := term.source) and source.keys and source.first:
                whole, start = self.columns[source.name.lower()], source.first - 1
                part = slice(start, None if term.length is None else start + term.length)
                column = column.with_members(
                    whole.member_labels[part], MemberKeys(source.keys[part])
                )
        self.columns[name.lower()], self._defined[name.lower()] = column, formula.tree
        return text

    def term(self, node: Node) -> Term:
        """Return the term of a node in a formula that has been compiled."""
        return self._terms[node]

    def definition(self, node: Node) -> Node:
        """Return the tree that a node stands for, if it names a formula, and else the node."""
        while node.op == "name" and node.text.lower() in self._defined:
            node = self._defined[node.text.lower()]
        return node

    @contextmanager
    def compiling(self, formula: Formula) -> Iterator[Term]:
        """Give the formula's term, and report a fault in the block as one of the formula."""
        try:
            for node in formula.tree.walk():
                if node not in self._terms:
                    self._terms[node] = self._compile(node)
            yield self._terms[formula.tree]
        except FormulaError as fault:
            for name in formula.names:
                column = self.columns.get(name.lower())
                if column and column.type == "VARCHAR" and name.lower() in formula.numbers:
                    raise formula.error(f"'{name}' is text, where a number is needed.") from None
            raise formula.error(str(fault)) from None

    def final(self, term: Term) -> str:
        """Return the term's SQL, guarded so that no value can make a query fail."""
        text = f"try({term.sql})"
        if len(text) > _ALWAYS_BINDS and _nesting(text) > 150:
            read = (c for c in self.columns.values() if quote(c.name) in text)
            columns = ", ".join(f"null::{c.type or 'DOUBLE'} as {quote(c.name)}" for c in read)
            try:
                # The brackets stand for the depth that the views add.
                type_of("abs(" * 60 + f"({text} is null)::integer" + ")" * 60, columns or "1")
            except FormulaError:
                raise too_deep() from None
        return text

    def _origin(self, term: Term) -> Column | None:
        """Return the column whose members are those of an array, one for one."""
        if term.undecided and term.source and term.source.keys:
            return self.columns[term.source.name.lower()]
        if not (term.is_list and term.source and term.source.first == 1):
            return None
        origin = self.columns[term.source.name.lower()]
        return origin if origin.length in (None, term.length) else None

    def _compile(self, node: Node) -> Term:
        if node.op == "name":
            return self._column(node.text)
        if node.op == "constant":
            return arithmetic.constant(node)
        operands = [self._terms[each] for each in node.operands]
        if (
            (name := extreme_of(node))
            and (column := self.columns[name]).is_output
            and column.is_curve
        ):
            return Term(
                column.extreme(node.op), "DOUBLE", source=NamedAfter(column.name, None, True)
            )
        if term := of_whole_array(node, operands):
            return term
        term = _operation(node, operands)
        return replace(term, undecided=not term.is_list and any(t.undecided for t in operands))

    def _column(self, name: str) -> Term:
        column = self.columns.get(name.lower())
        if column is None:
            raise FormulaError(f"there is no name '{name}'.")
        owner = column.of if (column.of or "").lower() in self.columns else None
        first = 1 if column.is_array else None
        source = NamedAfter(
            column.name, owner, column.is_output, first, column.member_keys, column.is_curve
        )
        if tree := self._defined.get(name.lower()):
            source = self._terms[tree].source or source
        if column.type is None:
            return Term("null", "NULL", name=column.name, undecided=True, source=source)
        text, kind = quote(column.name), column.type.replace("BIGINT", "DOUBLE")
        text += f"::{kind}" if kind != column.type else ""
        if column.is_array:
            # The members of a missing array are missing, so that if() and coalesce() reach them.
            text = f"coalesce({text}, repeat([null]::{kind}, {column.length or 1}))"
        return Term(
            *(text, kind, column.is_array, column.length),
            name=column.name,
            undecided=column.undecided,
            source=source,
        )


def _operation(node: Node, operands: list[Term]) -> Term:
    """Compile an operation: on whole lists where SQL has it so, and else member by member."""
    rule = partial(arithmetic.apply, node)
    if node.op == "list_value" and not any(term.array for term in operands):
        return _written_list(node, operands)
    has_array = any(term.array for term in operands)
    if not any(term.is_list for term in operands):
        return memberwise(rule, *operands)
    if node.op in arithmetic.ARITHMETIC or (has_array and node.op in arithmetic.OWN_OPERATIONS):
        return memberwise(rule, *operands)
    if has_array and node.op == "CAST":
        return memberwise(rule, *operands)
    try:
        whole = rule if node.op in ("if", "CASE") else partial(arithmetic.builtin, node)
        term = whole(*operands)
    except FormulaError:
        return memberwise(rule, *operands)
    if has_array and node.op in ("nullif", "concat", "COMPARISON"):
        return memberwise(rule, *operands)
    return replace(term, array=has_array and term.is_list, source=None)


def _written_list(node: Node, operands: list[Term]) -> Term:
    """Compile a list that is written out, such as [16, 14, 14]."""
    text = f"[{', '.join(term.sql for term in operands)}]"
    kinds = {term.type for term in operands}
    if len(kinds) == 1 and kinds != {"NULL"}:
        kind = f"{kinds.pop()}[]"
    elif kinds == {"DOUBLE", "INTEGER"}:
        kind = "DOUBLE[]"
    else:
        kind = arithmetic.builtin(node, *operands).type
    constant = all(term.constant for term in operands)
    return Term(text, kind, length=len(operands), constant=constant)


def _storable(term: Term) -> Term:
    """Return a formula's value as a number, text or boolean."""
    if term.type in ("VARCHAR", "BOOLEAN"):
        return term
    if not term.is_numeric:
        raise FormulaError("this is not a number, text, true or false, or an array of them.")
    return arithmetic.without_nan(Term(double(term), "DOUBLE"))


def _nesting(text: str) -> int:
    depth = deepest = 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        deepest = max(depth, deepest)
    return deepest
