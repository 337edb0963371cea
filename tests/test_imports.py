"""`lint-imports` holds the layers. This holds what it cannot: no cycle among modules, even inside one folder."""

import grimp
import networkx as nx


def test_no_modules_import_each_other_in_a_circle():
    imports = grimp.build_graph("gnpy_isrs_integral", exclude_type_checking_imports=True, cache_dir=None)
    graph = nx.DiGraph({module: imports.find_modules_directly_imported_by(module) for module in imports.modules})
    assert len(graph) > 200
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []
