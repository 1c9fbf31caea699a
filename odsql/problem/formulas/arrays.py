"""The operations that take a whole array: reducing it, its differences, and picking from it."""

from dataclasses import replace

from odsql.problem.formulas.arithmetic import builtin, value_of_constant
from odsql.problem.formulas.syntax import FormulaError, Node, as_written, value_of
from odsql.problem.formulas.terms import NAN, Term, double, memberwise, number, shared

REDUCERS = ("sum", "max", "min", "avg", "count_distinct")


def reduced(op: str, array: Term) -> Term:
    """Return an array's sum, max, min or avg, which is missing if any member is."""
    sign = "-" if op == "min" else ""
    numbers = memberwise(lambda x: Term(f"coalesce({sign}{double(x)}, {NAN})", "DOUBLE"), array).sql
    spelt = {
        "sum": f"coalesce(list_sum({numbers}), 0)",
        "min": f"(-list_max({numbers}))",
    }
    return Term(spelt.get(op, f"list_{op}({numbers})"), "DOUBLE")


def every(verdicts: Term) -> Term:
    """Return whether all members are true: false if one is false, or else NULL if one is NULL."""
    if not verdicts.is_list:
        return verdicts
    ranks = memberwise(
        lambda x: Term(f"coalesce(2 * {x.sql}::integer + 1, 2)", "INTEGER"), verdicts
    )
    worst = f"coalesce(list_min({ranks.sql}), 3)"
    return Term(f"list_extract([false, null, true], {worst})", "BOOLEAN")


def as_list(term: Term, member_type: str = "DOUBLE") -> str:
    """Return SQL for a list of the term's members, or of its one value."""
    listed = term.sql if term.is_list else f"[{term.sql}]"
    return listed if term.member_type == member_type else f"{listed}::{member_type}[]"


def concatenated(lists: list[str]) -> str:
    return lists[0] if len(lists) == 1 else f"flatten([{', '.join(lists)}])"


def of_whole_array(node: Node, operands: list[Term]) -> Term | None:
    """Compile the node if its operation takes whole arrays, and otherwise return None."""
    if node.op == "count_distinct" and operands:
        kind = "DOUBLE" if all(term.is_numeric for term in operands) else "VARCHAR"
        members = concatenated([as_list(term, kind) for term in operands])
        return Term(f"list_unique({members})::double", "DOUBLE")
    if node.op in (*REDUCERS, "diff"):
        if len(operands) == 1 and operands[0].is_list:
            return _differences(operands[0]) if node.op == "diff" else reduced(node.op, operands[0])
        if len(operands) == 1 and operands[0].undecided:
            return Term(double(operands[0]), "DOUBLE", undecided=node.op == "diff")
        raise FormulaError(f"{node.op}() takes one array, since a formula reads one variant.")
    if node.op in ("[i]", "[i:j]"):
        array = operands[0]
        if array.is_list:
            return _member(node, *operands) if node.op == "[i]" else _slice(node, operands)
        if array.undecided:
            if node.op == "[i]":
                _keyed(array, node.operands[1])
            return Term(array.sql, array.type, undecided=node.op == "[i:j]")
        if array.is_numeric or array.type == "BOOLEAN":
            raise FormulaError(f"{array.title if array.name else 'this'} is not an array.")
    return None


def _differences(array: Term) -> Term:
    numbers = memberwise(lambda x: Term(double(x), "DOUBLE"), array).sql

    def steps(x: str) -> str:
        pairs = f"list_zip(list_slice({x}, 2, -1), list_slice({x}, 1, -2))"
        found = f"list_transform({pairs}, lambda odsql_d: odsql_d[1] - odsql_d[2])"
        # A missing array reads as one NULL member, and must not pass for having no differences.
        return f"case when {x} is not distinct from [null] then {x} else {found} end"

    length = None if array.length is None else max(array.length - 1, 0)
    return _from(array, 2, Term(shared([numbers], steps), "DOUBLE[]", array=True, length=length))


def _member(node: Node, array: Term, index: Term) -> Term:
    """Compile `x[i]`. An array of indices picks an array of members."""
    place = value_of_constant(node.operands[1])
    if keyed := _keyed(array, node.operands[1]):
        index, place = number(keyed), keyed
    if not index.is_numeric:
        raise FormulaError(f"the members of {array.title} are picked by number, as in x[3].")
    if place is not None and array.array:
        _check_index(array, place)

    def pick(members: str) -> Term:
        return memberwise(
            lambda i: Term(f"list_extract({members}, {i.sql}::bigint)", array.member_type), index
        )

    once = [index.is_list and not array.name]
    picked = replace(pick("x"), sql=shared([array.sql], lambda x: pick(x).sql, once), source=None)
    if place is None:
        return picked
    if place < 0 and array.length:
        place += array.length + 1
    return _from(array, int(place), picked) if place > 0 else picked


def _keyed(array: Term, index: Node) -> int | None:
    """Return the place of the member that a constant names, if the array's members have keys."""
    source = array.source
    if not (source and source.keys and index.op == "constant") or index.text.startswith("-"):
        return None
    if (found := source.keys.index_of(index.text)) is None:
        raise FormulaError(source.keys.lacks(source.name, index.text, None))
    if index.text.casefold() != source.keys[min(found, len(source.keys)) - 1].casefold():
        return None
    if found < (source.first or 1):
        raise FormulaError(f"this part of '{source.name}' has no member {index.text}.")
    return found - (source.first or 1) + 1


def _slice(node: Node, operands: list[Term]) -> Term:
    array, bounds = operands[0], node.operands[1:]
    whole = [
        term
        if term.is_list or term.constant
        else replace(term, sql=f"{term.sql}::bigint", type="BIGINT")
        for term in operands
    ]
    result = replace(builtin(node, *whole), array=array.array)
    if not all(term.constant for term in operands[1:]):
        return result
    for place in map(value_of_constant, bounds[:2]):
        if place is not None and array.array:
            _check_index(array, place)
    if array.length is None:
        return result
    places = f"range(1, {array.length + 1})"
    kept = value_of(f"select {as_written(node, places, *(term.sql for term in operands[1:]))}")
    result = replace(result, length=len(kept))
    return _from(array, kept[0], result) if kept and len(bounds) == 2 else result


def _check_index(array: Term, place: float) -> None:
    if place != int(place) or not 1 <= abs(place) <= (array.length or abs(place)):
        extent = f"1 to {array.length}" if array.length else "1"
        raise FormulaError(
            f"{array.title} has no member {place:g}. Its members count from {extent}."
        )


def _from(array: Term, first: int, result: Term) -> Term:
    """Name the members of `result` after those of `array`, from its member `first`."""
    if not array.source or array.source.first is None:
        return result
    return replace(result, source=array.source._replace(first=array.source.first + first - 1))
