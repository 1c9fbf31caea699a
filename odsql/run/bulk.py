"""Enumerating and counting a grid inside DuckDB."""

from math import prod

from odsql.run.space import StageSpace
from odsql.sql import literal, query, quote
from odsql.store.ledger import Ledger


def whole_grid(ledger: Ledger, grid: StageSpace) -> str:
    """SQL for every variant of the grid, numbered by `odsql_row`, with `rejected_by`."""
    sizes = [variable.size for variable in grid.variables]
    positions = ", ".join(
        f"range // {prod(sizes[axis + 1 :])} % {size} as odsql_{axis}"
        for axis, size in enumerate(sizes)
    )
    points = f"(select range as odsql_row, {positions} from range({prod(sizes)}))"
    return ledger.columns.judged(grid.typed(points), evaluated=False)


def count_admissible(ledger: Ledger, grid: StageSpace) -> int:
    query = f"select count(*) from ({whole_grid(ledger, grid)}) where rejected_by is null"
    return int(ledger.copy.execute(query)[0][0])


def enumerate_formulas(ledger: Ledger, grid: StageSpace, run_id: int) -> None:
    """Check every variant of a problem that has no evaluator, as one run's steps."""
    names = list(ledger.problem.variables)
    ledger.insert(
        query(
            "enumerate",
            grid=whole_grid(ledger, grid),
            variables=", ".join(map(quote, names)),
            unpacked=", ".join(ledger.columns.unpacked(names, "_odsql.variants.design")),
            design=", ".join(f"{literal(name)}, {quote(name)}" for name in names),
            version=literal(ledger.problem.version),
            stage=str(grid.stage.number),
            run=str(run_id),
        )
    )
