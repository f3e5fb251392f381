"""No module leads back to itself. setup.cfg has the layers, which `lint-imports` checks."""

import grimp
import networkx as nx


def circles(*packages):
    """Imports inside functions and under TYPE_CHECKING count."""
    graph = grimp.build_graph(*packages, cache_dir=None)
    imports = nx.DiGraph({module: graph.find_modules_directly_imported_by(module) for module in graph.modules})
    return [sorted(part) for part in nx.strongly_connected_components(imports) if len(part) > 1]


def test_there_is_no_circle_of_imports():
    assert circles("giraphy", "hdfs_io", "launcher") == []


def test_a_circle_through_a_function_a_type_and_a_package_is_seen(tmp_path, monkeypatch):
    (ring := tmp_path / "ring").mkdir()
    (ring / "__init__.py").write_text("import ring.first")
    (ring / "first.py").write_text("def later():\n    from ring import second")
    (ring / "second.py").write_text("from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from ring import Thing")
    monkeypatch.syspath_prepend(tmp_path)
    assert circles("ring") == [["ring", "ring.first", "ring.second"]]
