"""Judges a filter on a noisy model as a constraint is: by the confident mean of each margin."""

from collections.abc import Collection

from odsql.problem.formulas.syntax import FormulaError, Node, as_written, parse
from odsql.sql import literal, quote
from odsql.store.statistics import confidence_factor

_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


def on_means(test: str, noisy: Collection[str], draws: str) -> str:
    """Return a test in which each limit on the `noisy` columns, named in lower case, is judged over
    the window `draws`. Whatever is no such limit is left to be judged in each draw."""

    def judged(node: Node, is_negated: bool) -> str:
        if node.op in ("and", "or", "not"):
            is_negated ^= node.op == "not"
            return as_written(node, *(judged(each, is_negated) for each in node.operands))
        if node.op == "between":
            value, low, high = node.operands
            sides = Node(">=", (value, low)), Node("<=", (value, high))
            return f"({' and '.join(judged(side, is_negated) for side in sides)})"
        if node.op not in _OPPOSITES:
            return _written(node)
        left, right = map(_written, node.operands)
        if not any(each.op == "name" and each.text.lower() in noisy for each in node.walk()):
            return f"({left} {node.op} {right})"
        # Under a `not`, it is the opposite that must be shown with confidence.
        op = _OPPOSITES[node.op] if is_negated else node.op
        lesser, greater = (left, right) if op.startswith("<") else (right, left)
        bound = _upper_bound(f"({lesser}::double - {greater}::double)", draws)
        return f"({'not ' * is_negated}{bound} {op.replace('>', '<')} 0)"

    try:
        return judged(parse(test), is_negated=False)
    except FormulaError:  # It has a subquery or a lambda, as no constraint can.
        return test


def _upper_bound(margin: str, draws: str) -> str:
    """Return SQL for the 90% bound of the mean, which is NULL if a draw lacks a value."""
    finite = f"case when abs({margin}) < 1e150 then {margin} end"
    n, known, mean, deviation = (
        f"({total} over ({draws}))"
        for total in ("count(*)", *(f"{f}({finite})" for f in ("count", "avg", "stddev_samp")))
    )
    bound = f"{mean} + {confidence_factor(n)} * coalesce({deviation}, 0)"
    return f"(case when {known} = {n} then {bound} end)"


def _written(node: Node) -> str:
    if node.op == "name":
        return quote(node.text)
    if node.op == "constant":
        return literal(node.text) if node.type == "VARCHAR" else f"({node.text or 'null'})"
    return f"({as_written(node, *map(_written, node.operands))})"
