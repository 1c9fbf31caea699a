"""`python -m odsql` is the `odsql` command."""

from importlib import import_module

import_module("odsql.cli.main").main()
