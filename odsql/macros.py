"""Building the macros of `queries/macros/`, and installing them on a DuckDB connection.

A macro that takes `${parameters}` is written once, and gets an overload for each entry of
`_OVERLOADS`. One named `NAME${by}` gives both NAME and NAME_by, which takes a grouping key too.
A macro's steps come from `queries/fronts/`. They are copied into it, because a macro in an attached
study cannot find the study's other macros. They stand there as text for `query()`, which keeps
installing cheap: `|| left(source, 0)` adds nothing, but stops DuckDB parsing it before a call.
"""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from odsql.sql import Connection, query

MAX_OBJECTIVES = 20

# The fewest and most objectives of each overload, and the file that finds its front. Objectives
# that a call leaves out are zero in every row, so they decide nothing.
_OVERLOADS = (
    (1, 2, "two"),
    (3, 3, "three"),
    (4, 5, "many"),
    (6, 10, "many"),
    (11, MAX_OBJECTIVES, "many"),
)
_TREE_LEVELS = 7  # Each level takes five bits of a node's number.
_GROUPED = {"by": "_by", "group_parameter": "grouping_key, ", "group": "grouping_key"}
_UNGROUPED = {"by": "", "group_parameter": "", "group": "true"}

# Each of these fragments is one piece of SQL for every objective, and what joins the pieces.
_PER_OBJECTIVE = {
    "arguments": ("e{n}", ", "),
    "objectives": ("f{n}", ", "),
    "same_vector": ("a.f{n} = b.f{n}", " and "),
    "no_worse": ("a.f{n} <= b.f{n}", " and "),
    "share_dominated": ("(1 - percent_rank() over (order by f{n}))", " * "),
    "ranking": ("(rank() over (order by f{n}))::int as r{n}", ", "),
    "ranks": ("r{n}", ", "),
    "sum_of_ranks": ("r{n}::bigint", " + "),
    "direction": ("floor(r{n} / total * fineness)", ", "),
    "least_ranks": ("min(r{n}) as r{n}", ", "),
    "widened": ("f{n} := coalesce(replace_type(f{n}, ''::text, 0), 0::hugeint)", ", "),
    "without_threshold": ("if(gaps[{n}] > 0, null, f{n})", ", "),
    "limits": ("if(gaps[{n}] > 0, gaps[{n}] * slack, 'infinity') as limit{n}", ", "),
    "near": ("abs(a.f{n} - b[1].f{n})::double < limit{n}", " and "),
}


def install_macros(connection: Connection, *, temporary: bool = False) -> None:
    """Create `pareto` and its companions in the connection's current database.

    With `temporary` they last as long as the connection, which may then be read-only.
    """
    script = macro_script()
    if temporary:
        script = script.replace("create or replace macro", "create or replace temporary macro")
    connection.execute(script)


@cache
def macro_script() -> str:
    """Return SQL that creates or replaces every macro."""
    entries = sorted(entry.name for entry in (files("odsql.queries") / "macros").iterdir())
    names = [name[:-4] for name in entries if name.endswith(".sql")]
    return "\n".join(map(_definition, [*names, "pareto_by", "pareto_ranks_by"]))


@cache
def macro_in(schema: str, name: str, objectives: frozenset[int]) -> str:
    """Return SQL that creates a copy of one macro in `schema`, for these numbers of objectives."""
    wanted = [each for each in _OVERLOADS if any(each[0] <= n <= each[1] for n in objectives)]
    return _definition(name, wanted).replace(f"macro {name}", f"macro {schema}.{name}", 1)


def _definition(name: str, wanted: Sequence[tuple[int, int, str]] = _OVERLOADS) -> str:
    """Return the statement that creates one macro, with its overloads."""
    path = f"macros/{name.removesuffix('_by')}"
    template = (files("odsql.queries") / f"{path}.sql").read_text(encoding="utf-8")
    if "${parameters}" not in template:
        return _compact(path, usable=_usable(2))  # For `hypervolume`; the rest take no fragment.
    head = f"create or replace macro {name}"
    grouping = _GROUPED if name.endswith("_by") or "grouping_key" in template else _UNGROUPED
    statements = [query(path, **grouping, **_fragments(*o, grouping is _GROUPED)) for o in wanted]
    overloads = [statement.partition(head)[2].rstrip(";\n") for statement in statements]
    return head + ",\n".join([*overloads, _refusal(overloads[-1])]) + ";"


@cache
def _fragments(fewest: int, most: int, algorithm: str, grouped: bool) -> dict[str, str]:
    """Return every fragment that the SQL files of one overload refer to."""
    fragments = _per_objective(most) | {"per_group": "partition by grp" if grouped else ""}
    fragments["parameters"] = _parameters(fewest, most)
    fragments["usable"] = _usable(most)
    if algorithm == "three":
        fragments["grid_filter"] = query("fronts/grid_filter", halvings=_halvings())
    if algorithm == "many":
        fragments |= _tree(most)
    fragments["front"] = _compact(f"fronts/{algorithm}", **fragments)
    fragments["layers"] = _compact("fronts/layers", **fragments)
    fragments["stand_ins"] = _compact("fronts/stand_ins", **fragments)
    return fragments


@cache
def _per_objective(objectives: int) -> dict[str, str]:
    return {
        name: joint.join(piece.format(n=n) for n in range(1, objectives + 1))
        for name, (piece, joint) in _PER_OBJECTIVE.items()
    }


def _halvings() -> str:
    """Return the steps of the binary search in `fronts/grid_filter.sql`, after its first."""
    return ",\n".join(
        query("fronts/halving", step=str(step), before=str(2 * step)) for step in (16, 8, 4, 2, 1)
    )


@cache
def _tree(objectives: int) -> dict[str, str]:
    """Return the steps of `fronts/many.sql` that come once for each level of its tree."""
    depth = min(objectives, _TREE_LEVELS)
    # The objectives that were cut last rule out the most, so they are compared first.
    order = [*range(depth, 0, -1), *range(depth + 1, objectives + 1)]
    dominates = " and ".join([*(f"a.r{n} <= b.r{n}" for n in order), "a.total < b.total"])
    shared = _per_objective(objectives) | {"depth": str(depth), "a_dominates_b": dominates}

    def each_level(step: str) -> str:
        return ",\n".join(
            query(f"fronts/{step}", level=str(n), above=str(n - 1), **shared)
            for n in range(1, depth + 1)
        )

    return shared | {"cuts": each_level("tree_cut"), "descents": each_level("tree_descent")}


def _parameters(fewest: int, most: int) -> str:
    return ", ".join(f"e{n}" if n <= fewest else f"e{n} := 0" for n in range(1, most + 1))


@cache
def _usable(objectives: int) -> str:
    return " and ".join(_compact("fronts/usable", n=str(n)) for n in range(1, objectives + 1))


def _refusal(overload: str) -> str:
    """Return an overload for too many objectives, which raises an error that names the limit."""
    leading = overload[: overload.index("e1")]
    parameters = _parameters(MAX_OBJECTIVES + 1, 2 * MAX_OBJECTIVES)
    message = f"A front has at most {MAX_OBJECTIVES} objectives. Combine some, or filter by them."
    return f"{leading}{parameters}) as table (select 0 where error('{message}'))"


def _compact(path: str, **fragments: str) -> str:
    """Return a query without comments and indents, which a study would store many times over."""
    lines = (line.strip() for line in query(path, **fragments).splitlines())
    return "\n".join(line for line in lines if line and not line.startswith("--"))
