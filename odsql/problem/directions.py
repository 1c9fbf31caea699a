"""Which way each output and formula gets worse, as the objectives and the constraints say."""

from collections.abc import Iterable, Iterator, Mapping

from odsql.problem.column import Worst
from odsql.problem.criteria import Constraint, Derived, Objective
from odsql.problem.formulas.arithmetic import value_of_constant
from odsql.problem.formulas.syntax import Node

_RISING = {"+", "*", "and", "or", "sum", "max", "min", "avg", "greatest", "least", "coalesce"}
_RISING |= {"sqrt", "exp", "ln", "log2", "log10", "CAST", "list_value"}
_RISING_IN_FIRST = {"[i]", "[i:j]", "round", "floor", "ceil"}
_SIGNS = {"<=": (-1, 1), "<": (-1, 1), ">=": (1, -1), ">": (1, -1), "not": (-1,), "/": (1, -1)}

_Use = tuple[Node, int, bool]
"""A node, 1 if more of it is worse and -1 if less is, and whether only its magnitude counts."""


def worst_values(
    objectives: Iterable[Objective],
    constraints: Iterable[Constraint],
    derived: Mapping[str, Derived],
) -> dict[str, Worst | None]:
    """Return the worst value of each name, in lower case, that an objective or constraint reads.

    An objective decides for itself. Otherwise the constraints decide, and after them the objectives
    that are computed from the name. One that is limited on both sides has none.
    """
    signs = {each: -1 if each.maximise else 1 for each in objectives}
    own: dict[str, Worst | None] = {}
    for objective, sign in signs.items():
        tree = objective.formula.tree
        names = [objective.name, tree.text] if tree.op == "name" else [objective.name]
        own |= {name.lower(): "max" if sign > 0 else "min" for name in names}
    computed = _limited(((each.formula.tree, sign, False) for each, sign in signs.items()), derived)
    limited = _limited(((each.formula.tree, -1, False) for each in constraints), derived)
    return computed | limited | own


def _limited(roots: Iterable[_Use], derived: Mapping[str, Derived]) -> dict[str, Worst | None]:
    found: dict[str, set[Worst]] = {}
    pending, seen = list(roots), set()
    while pending:
        if (use := pending.pop()) in seen:
            continue
        seen.add(use)
        node, sign, is_magnitude = use
        if node.op != "name":
            pending += _operands(node, sign, is_magnitude)
            continue
        name = node.text.lower()
        found.setdefault(name, set()).add("min" if sign < 0 else "abs" if is_magnitude else "max")
        if name in derived:
            pending.append((derived[name].formula.tree, sign, is_magnitude))
    return {
        name: "abs" if "abs" in ways else ways.pop() if len(ways) == 1 else None
        for name, ways in found.items()
    }


def _operands(node: Node, sign: int, is_magnitude: bool) -> Iterator[_Use]:
    """Yield the operands with which a node's value rises or falls. Factors count as positive."""
    if node.op == "abs" and sign > 0:
        yield node.operands[0], sign, True
        return
    if is_magnitude and node.op in ("+", "-") and len(node.operands) > 1:
        return
    for operand, slope in zip(node.operands, _slopes(node), strict=False):
        if slope:
            is_sign = is_magnitude and node.op == "-"
            yield operand, sign if is_sign else sign * slope, is_magnitude


def _slopes(node: Node) -> Iterable[int]:
    """Return 1 for each operand with which the value rises, -1 if it falls, and otherwise 0."""
    size = len(node.operands)
    if node.op in ("*", "/") and any(map(_is_negative, node.operands)):
        return (-1, -1) if node.op == "*" else (-1, 1)
    if node.op == "-":
        return (-1,) if size == 1 else (1, -1)
    if node.op in ("^", "**", "pow"):
        return (-1,) if _is_negative(node.operands[-1]) else (1,)
    if node.op in ("if", "CASE"):
        return [int(place % 2 == 1 or place == size - 1) for place in range(size)]
    if node.op in _RISING:
        return [1] * size
    return (1,) if node.op in _RISING_IN_FIRST else _SIGNS.get(node.op, ())


def _is_negative(node: Node) -> bool:
    if node.op == "-" and len(node.operands) == 1:
        return (value_of_constant(node.operands[0]) or 0) > 0
    return (value_of_constant(node) or 0) < 0
