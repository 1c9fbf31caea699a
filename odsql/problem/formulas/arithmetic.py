"""The operations on scalars. Numbers compute as doubles, and comparisons allow for rounding."""

from collections.abc import Callable, Sequence
from functools import partial

from odsql.problem.formulas.syntax import FormulaError, Node, as_written, type_of
from odsql.problem.formulas.terms import NAN, Term, double, number, shared, shared_terms
from odsql.sql import literal

ARITHMETIC = ("+", "-", "*", "/", "//", "%", "^", "**")
ORDERINGS = ("<=", ">=", "<", ">")

# Each comparison as the amount by which it is missed, and how that must compare with the slack.
COMPARISONS = {
    "<=": ("{a} - {b}", "<= "),
    ">=": ("{b} - {a}", "<= "),
    "<": ("{a} - {b}", "< -"),
    ">": ("{b} - {a}", "< -"),
    "=": ("abs({a} - {b})", "<= "),
    "<>": ("abs({a} - {b})", "> "),
}

# Outside these domains DuckDB 1.4 raises an error, and DuckDB 2 gives NaN or an infinity.
DOMAINS = {
    "sqrt": "{x} >= 0",
    **dict.fromkeys(("ln", "log2", "log10"), "{x} > 0"),
    **dict.fromkeys(("asin", "acos", "atanh"), "abs({x}) <= 1"),
    "acosh": "{x} >= 1",
    **dict.fromkeys(("gamma", "lgamma"), "{x} <> 0"),
    **dict.fromkeys(("sin", "cos", "tan"), "isfinite({x})"),
    "cot": "isfinite({x}) and {x} <> 0",
}


def constant(node: Node) -> Term:
    """Compile a constant. A whole number stays whole outside arithmetic, as in round(x, 2)."""
    if node.type == "DOUBLE":
        return number(float(node.text))
    if node.type == "VARCHAR":
        return Term(literal(node.text), "VARCHAR", constant=True)
    if node.type == "INTEGER":
        return Term(literal(int(node.text)), "INTEGER", constant=True, value=float(node.text))
    return Term(node.text or "null", node.type, constant=True)


def value_of_constant(node: Node) -> float | None:
    return float(node.text) if node.type in ("DOUBLE", "INTEGER") else None


def apply(node: Node, *operands: Term) -> Term:
    """Compile the node's operation on scalar operands."""
    rule = _RULES.get(node.op)
    return (rule(node, *operands) if rule else None) or builtin(node, *operands)


def builtin(node: Node, *operands: Term) -> Term:
    """Compile an operation that DuckDB does as it is. Some functions repeat their arguments."""
    spell = partial(as_written, node)
    if not node.is_call or node.op in ("abs", "exp", "pow", "round", "floor", "ceil"):
        return _typed(spell, operands)
    return shared_terms(operands, lambda *terms: _typed(spell, terms))


def missed_by(op: str, a: Term, b: Term, tolerance: float = 0.0) -> Term:
    """Return by how much a comparison of numbers is missed: below 0 where it holds."""
    missed = COMPARISONS[op][0].format(a=double(a), b=double(b))
    return Term(f"({missed}{f' - {literal(float(tolerance))}' if tolerance else ''})", "DOUBLE")


def compared(op: str, a: Term, b: Term, tolerance: float = 0.0) -> Term:
    """Return whether a comparison of numbers holds, or NULL if one is missing."""

    def rule(a: Term, b: Term) -> Term:
        # DuckDB sorts NaN above every number, so it must become NULL to pass no comparison.
        margin = f"nullif({missed_by(op, a, b, tolerance).sql}, {NAN})"
        slack = f"1e-12 * least(abs({double(b)}), 1e308)"
        if b.value is not None:
            slack = number(1e-12 * min(abs(b.value), 1e308)).sql
        return Term(f"({margin} {COMPARISONS[op][1]}{slack})", "BOOLEAN")

    return shared_terms([a, b], rule)


def without_nan(term: Term) -> Term:
    """Return the term with NULL for NaN."""
    if term.type != "DOUBLE" or term.constant:
        return term
    return Term(shared([term.sql], lambda x: f"nullif({x}, {NAN})"), "DOUBLE")


def extreme(greatest: bool, *operands: Term) -> Term:
    """Return the greatest or least operand. SQL's own would pass over a missing one."""
    numbers = [double(term) for term in operands]
    if greatest:
        return Term(f"greatest({', '.join(f'coalesce({x}, {NAN})' for x in numbers)})", "DOUBLE")
    # NaN sorts above every number, so the least is found as the greatest of the negatives.
    lesser = f"-greatest(coalesce(-odsql_p, {NAN}), coalesce(-odsql_q, {NAN}))"
    return Term(f"list_reduce([{', '.join(numbers)}], lambda odsql_p, odsql_q: {lesser})", "DOUBLE")


def connective(word: str, *operands: Term) -> Term:
    """Return the operands joined by 'and' or 'or', or one after 'not'."""

    def spell(*parts: str) -> str:
        return f"(not {parts[0]})" if word == "not" else f"({f' {word} '.join(parts)})"

    if all(term.type == "BOOLEAN" for term in operands):
        return Term(spell(*(term.sql for term in operands)), "BOOLEAN")
    return _typed(spell, operands)


def _typed(spell: Callable[..., str], operands: Sequence[Term]) -> Term:
    """Spell an operation, and have DuckDB bind it on samples to find its type or its fault."""
    kept = [term.type == "NULL" or (term.constant and term.type != "DOUBLE") for term in operands]
    types = list(dict.fromkeys(t.type for t, own in zip(operands, kept, strict=True) if not own))
    samples = [
        term.sql if own else f"odsql_s{types.index(term.type)}"
        for term, own in zip(operands, kept, strict=True)
    ]
    columns = ", ".join(f"null::{kind} as odsql_s{n}" for n, kind in enumerate(types))
    found = type_of(spell(*samples), columns or "1")
    return Term(spell(*(term.sql for term in operands)), found)


def _arithmetic(node: Node, *operands: Term) -> Term | None:
    if not all(t.is_numeric or t.type in ("BOOLEAN", "VARCHAR") for t in operands):
        raise FormulaError(f"{node.op} needs numbers.")
    parts = [double(term) for term in operands]
    if len(parts) == 1 and node.op in "+-":
        return Term(f"({node.op}{parts[0]})", "DOUBLE")
    if len(parts) != 2:
        return None
    spelt = {"//": "floor({} / {})", "^": "pow({}, {})", "**": "pow({}, {})"}
    return Term(spelt.get(node.op, f"({{}} {node.op} {{}})").format(*parts), "DOUBLE")


def _in_domain(node: Node, *operands: Term) -> Term | None:
    if len(operands) != 1 or not operands[0].is_numeric:
        return None
    test = DOMAINS[node.op]
    guarded = f"case when {test} then {node.op}({{x}}) end"
    return Term(shared([double(operands[0])], lambda x: guarded.format(x=x)), "DOUBLE")


def _comparison(node: Node, a: Term, b: Term) -> Term | None:
    return compared(node.op, a, b) if a.is_numeric and b.is_numeric else None


def _between(node: Node, *operands: Term) -> Term | None:
    if not all(term.is_numeric for term in operands):
        return None
    return shared_terms(
        operands,
        lambda x, low, high: connective("and", compared(">=", x, low), compared("<=", x, high)),
    )


def _among(node: Node, x: Term, *options: Term) -> Term | None:
    """Compile `in` on numbers, with the allowance for rounding that `=` has."""
    if not all(term.is_numeric for term in (x, *options)):
        return None
    values = [value_of_constant(each) for each in node.operands[1:]]
    # DuckDB reads one string far faster than thousands of constants.
    listed = f"[{', '.join(map(double, options))}]" if None in values else f"'{values}'::double[]"

    def search(x: str, listed: str) -> str:
        equal = compared("=", Term(x, "DOUBLE"), Term("odsql_o", "DOUBLE")).sql
        verdict = f"case {equal} when true then 3 when false then 1 else 2 end"
        best = f"list_max(list_transform({listed}, lambda odsql_o: {verdict}))"
        return f"list_extract([false, null, true], {best})"

    once = [not (x.name or x.constant), None in values]
    return Term(shared([double(x), listed], search, once), "BOOLEAN")


def _case(node: Node, *operands: Term) -> Term | None:
    """Compile `case`, and `if`, which DuckDB 1.4 does not know as a function."""
    if node.op == "if" and len(operands) != 3:
        raise FormulaError("if() takes a condition and two values, as in if(x > 0, 1, 2).")

    def spell(*parts: str) -> str:
        pairs = zip(parts[:-1:2], parts[1::2], strict=True)
        return f"case {' '.join(f'when {a} then {b}' for a, b in pairs)} else {parts[-1]} end"

    return _typed(spell, operands)


def _of_missing(node: Node, *operands: Term) -> Term:
    """Compile `coalesce` and `is null`, for which NaN is missing too."""
    return builtin(node, *map(without_nan, operands))


def _extreme(node: Node, *operands: Term) -> Term | None:
    return extreme(node.op == "greatest", *operands) if operands else None


_RULES: dict[str, Callable[..., Term | None]] = {
    **dict.fromkeys(ARITHMETIC, _arithmetic),
    **dict.fromkeys(DOMAINS, _in_domain),
    **dict.fromkeys(COMPARISONS, _comparison),
    **dict.fromkeys(("and", "or", "not"), lambda node, *terms: connective(node.op, *terms)),
    **dict.fromkeys(("if", "CASE"), _case),
    **dict.fromkeys(("coalesce", "is null", "is not null"), _of_missing),
    **dict.fromkeys(("greatest", "least"), _extreme),
    "between": _between,
    "in": _among,
}
OWN_OPERATIONS = frozenset(_RULES)
"""The operations that are compiled here, and always go member by member on arrays."""
