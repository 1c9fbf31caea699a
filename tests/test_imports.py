from graphlib import TopologicalSorter

import grimp


def test_no_import_circle_passes_through_a_package_either(monkeypatch, pytestconfig):
    """The import contracts compare siblings, and so miss a module that imports its own package."""
    monkeypatch.syspath_prepend(pytestconfig.rootpath)
    graph = grimp.build_graph("odsql", "cli", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # A circle raises CycleError.
    assert order.index("odsql.errors") < order.index("odsql.study")
