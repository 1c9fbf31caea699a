"""Users' tables, in and out: CSV and other text, Excel, Parquet, JSON and data frames."""

from odsql.tables.decoding import read_text
from odsql.tables.files_in_sql import with_files
from odsql.tables.formatting import format_cell, format_column
from odsql.tables.names import ColumnFinder, match_column
from odsql.tables.options import ReadOptions
from odsql.tables.reading import load_table, read_catalogue, read_table
from odsql.tables.rendering import render
from odsql.tables.source import Loaded, Placed, SourceTable
from odsql.tables.table import Table
from odsql.tables.typed import as_numbers
from odsql.tables.values import is_number_type
from odsql.tables.writing import write_query, write_table

__all__ = [
    "ColumnFinder",
    "Loaded",
    "Placed",
    "ReadOptions",
    "SourceTable",
    "Table",
    "as_numbers",
    "format_cell",
    "format_column",
    "is_number_type",
    "load_table",
    "match_column",
    "read_catalogue",
    "read_table",
    "read_text",
    "render",
    "with_files",
    "write_query",
    "write_table",
]
