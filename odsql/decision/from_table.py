"""Fronts and choices on a plain table, without a study."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from odsql.decision.candidates import Candidates, Criterion
from odsql.decision.choice import Choice, Preference, choice
from odsql.decision.fronts import Filters, Names, front, names
from odsql.errors import InputError, suggest
from odsql.macros import MAX_OBJECTIVES, install_macros
from odsql.sql import borrow
from odsql.tables import Loaded, ReadOptions, Table, is_number_type, load_table
from odsql.tables.marks import only_results


def pareto(
    table: Any,
    *,
    minimise: Names = (),
    maximise: Names = (),
    by: Names = (),
    where: str | None = None,
    ranks: int | None = None,
    thresholds: Mapping[str, float] | None = None,
    representatives: int | None = None,
    satisfactory: Mapping[str, float] | None = None,
    trade_offs: Mapping[str, float] | None = None,
    trade_off: Mapping[str, float] | None = None,
    minimize: Names = (),
    maximize: Names = (),
    **read: Any,
) -> Table:
    """Return the rows of `table` that no other dominates, sorted by group, rank and objectives.

    Rows with equal objectives all stay. A row with an empty, NaN or infinite objective is left
    out, with a notice. So is one that the table marks as failed, unfinished or infeasible.

    Args:
        table: a path, '-' for standard input, or a pandas, Polars or Arrow table.
        minimise, maximise: the objectives' columns. The -ize spellings work too.
        by: columns whose groups each get their own front.
        where: an SQL condition, applied first.
        ranks: keep this many layers, and add `rank`, from 1.
        thresholds: by objective, the difference below which two rows count as alike. One of them
            is kept, and its `stands_for` lists the others.
        representatives: keep this many rows of each front, spread over it.
        satisfactory: by column, the worst value that will do. Every row within the levels is
            kept, nondominated or not.
        trade_offs: by 'paid/gained', the most to pay of one objective for a unit of another. A
            row that pays more than that beside another row is dominated. `trade_off` works too.
        read: how to read an ambiguous file: sheet, delimiter, decimal, encoding, header_row,
            last_row and missing.
    """
    filters = Filters(
        where=where,
        by=by,
        ranks=ranks,
        thresholds=thresholds,
        representatives=representatives,
        satisfactory=satisfactory,
        trade_offs=trade_offs or trade_off,
    )
    objectives = table_objectives(
        names(minimise) + names(minimize), names(maximise) + names(maximize)
    )
    with table_candidates(
        table, objectives, satisfactory, read_options(read, pareto)
    ) as candidates:
        return front(candidates, filters)


def choose(
    table: Any,
    *,
    minimise: Names = (),
    maximise: Names = (),
    weights: Mapping[str, float] | None = None,
    scale: str = "range",
    rule: str = "sum",
    where: str | None = None,
    minimize: Names = (),
    maximize: Names = (),
    **read: Any,
) -> Choice:
    """Return the front of `table` with its `score`, the lowest and best first.

    Ties go by the objectives in order, the minimised ones first. The result is a Table that also
    has `margin` and `weight_ranges`. Arguments that are not listed here are those of `pareto`.

    Args:
        weights: by column; only their proportions count. By default the objectives weigh the same.
            A column that is not an objective counts as minimised.
        scale: 'range' maps each column's best on the front to 0 and its worst to 1; 'max' divides
            by its largest value there (the paper's equation 25).
        rule: 'sum' adds the weighted values, 'chebyshev' takes the largest weighted distance from
            the ideal, and 'knee' prefers the row where the front bulges most towards the ideal.
    """
    preference = Preference(weights=weights, scale=scale, rule=rule)
    objectives = table_objectives(
        names(minimise) + names(minimize), names(maximise) + names(maximize)
    )
    with table_candidates(table, objectives, weights, read_options(read, choose)) as candidates:
        return choice(candidates, preference, where)


def table_objectives(minimise: list[str], maximise: list[str]) -> list[Criterion]:
    objectives = [Criterion(name) for name in minimise] + [Criterion(n, True) for n in maximise]
    if len(objectives) > MAX_OBJECTIVES:
        raise InputError(
            f"There are {len(objectives)} objectives, and the limit is {MAX_OBJECTIVES}. "
            "Turn some into conditions of 'where'."
        )
    return objectives


def read_options(read: dict[str, Any], function: Any) -> ReadOptions:
    """Check the keywords `read`, among which any misspelt keyword of `function` also lands."""
    valid = [*function.__kwdefaults__, *(field.name for field in fields(ReadOptions))]
    for keyword in read:
        if keyword not in valid:
            advice = suggest(keyword, valid)
            raise InputError(f"{function.__name__}() has no option '{keyword}'. {advice}")
    return ReadOptions(**read)


@contextmanager
def table_candidates(
    table: Any, given: list[Criterion], further: Iterable[str] | None, options: ReadOptions
) -> Iterator[Candidates]:
    """Load a user's table as candidates. `further` names other columns that must hold numbers."""
    numeric = [objective.name for objective in given]
    numeric += further if isinstance(further, Mapping) else ()
    with borrow() as engine:
        loaded = load_table(engine, table, "decision_table", options, numeric=numeric)
        if not given:
            raise _no_objectives(loaded)
        objectives = dict.fromkeys(Criterion(loaded.column(o.name), o.maximise) for o in given)
        for objective in objectives:
            if objective.maximise and Criterion(objective.name) in objectives:
                raise InputError(f"'{objective.name}' is both minimised and maximised. Choose one.")
        loaded = only_results(engine, loaded)
        install_macros(engine)
        yield Candidates(
            connection=engine,
            relation=loaded.name,
            label=loaded.source.label,
            objectives=tuple(objectives),
            origin=loaded,
            units=loaded.units,
        )


def _no_objectives(loaded: Loaded) -> InputError:
    typed = zip(loaded.columns, loaded.types, strict=True)
    numbers = suggest("", (name for name, kind in typed if is_number_type(kind)))
    return InputError(
        "A table has no objectives of its own. Name columns of numbers to minimise (--min) "
        f"or to maximise (--max). {numbers}"
    )
