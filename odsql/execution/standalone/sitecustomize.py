"""Starts the tracing in a Python that an evaluation runs, and then steps out of its way.

A worker puts this folder on PYTHONPATH, so a Python of any age may read this file.
"""

import os
import sys
from importlib import import_module

if __name__ == "sitecustomize":
    if hasattr(sys, "addaudithook"):
        import_module("odsql_tracing").log_accesses()
    sys.path[:] = [entry for entry in sys.path if entry != os.path.dirname(__file__)]  # noqa: PTH120
    this = sys.modules.pop(__name__)
    try:
        import_module(__name__)  # the installation's own, which this one hides
    except ImportError:
        sys.modules[__name__] = this
