"""Formulas as trees, which can be written for odsql and computed without it.

A formula is a number, a name, or a tuple of an operation and its operands. None is a missing value.
"""

import operator

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<=": operator.le,
    ">=": operator.ge,
}
OF_ALL_MEMBERS = {"sum": sum, "max": max, "min": min}


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def written(formula, names):
    """The formula as a user would write it, with the name that `names` gives for each of ours."""
    if isinstance(formula, str):
        name, dot, column = formula.partition(".")
        return quoted(names[name]) + dot + column
    if not isinstance(formula, tuple):
        return repr(formula)
    operation, *operands = formula
    texts = [written(each, names) for each in operands]
    if operation in ("<=", ">="):
        return f" {operation} ".join(texts)
    if operation in OPERATORS:
        return "(" + f" {operation} ".join(texts) + ")"
    if operation == "member":
        return f"{texts[0]}[{texts[1]}]"
    return f"{operation}({', '.join(texts)})"


def computed(formula, row):
    """The formula's value in one evaluation."""
    if isinstance(formula, str):
        return row[formula]
    if not isinstance(formula, tuple):
        return formula
    operation, *operands = formula
    values = [computed(each, row) for each in operands]
    if operation == "coalesce":
        return values[1] if values[0] is None else values[0]
    if None in values:
        return None
    if operation == "member":
        return values[0][values[1] - 1]
    if operation in OF_ALL_MEMBERS:
        return None if None in values[0] else OF_ALL_MEMBERS[operation](values[0])
    return by_member(abs if operation == "abs" else OPERATORS[operation], *values)


def by_member(function, *values):
    """Apply a function member by member. A single value stands for every member."""
    lengths = [len(each) for each in values if isinstance(each, list)]
    if not lengths:
        return None if None in values else function(*values)
    lists = [each if isinstance(each, list) else [each] * lengths[0] for each in values]
    return [by_member(function, *members) for members in zip(*lists, strict=True)]


def members(value):
    return value if isinstance(value, list) else [value]


def names_in(formula):
    if isinstance(formula, str):
        return {formula}
    operands = formula[1:] if isinstance(formula, tuple) else ()
    return {name for each in operands for name in names_in(each)}
