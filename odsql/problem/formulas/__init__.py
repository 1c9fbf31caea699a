"""Users' formulas: checking them, and compiling them to SQL that computes as an engineer expects.

`Formula` parses and checks a text. A `Compiler` knows the columns' types, and turns formulas into
SQL that grows in proportion to them and gives the same values in DuckDB 1.4 and 2.
"""

from odsql.problem.column import Column, Columns
from odsql.problem.formulas.compiler import Compiler
from odsql.problem.formulas.conditions import Condition, ConditionMembers, condition, peaks
from odsql.problem.formulas.formula import MAX_DEPTH, MAX_LENGTH, Formula

__all__ = [
    "MAX_DEPTH",
    "MAX_LENGTH",
    "Column",
    "Columns",
    "Compiler",
    "Condition",
    "ConditionMembers",
    "Formula",
    "condition",
    "peaks",
]
