"""Modules that have moved since a release. Programs and stored pickles still import them by their released names."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# The released name, and today's. When one of these modules moves again, change only the second.
MOVED = {
    "giraphy.aggregators": "giraphy.api.aggregators",
    "giraphy.arrays": "giraphy.api.arrays",
    "giraphy.bundle": "giraphy.bundles.assembly",
    "giraphy.computation": "giraphy.api.computation",
    "giraphy.control": "giraphy.api.control",
    "giraphy.digest": "giraphy.bundles.digest",
    "giraphy.graphs": "giraphy.submit.in_memory",
    "giraphy.models": "giraphy.engine.model_choice",
    "giraphy.options": "giraphy.submit.options",
    "giraphy.partitioners": "giraphy.api.partitioners",
    "giraphy.peers.api": "giraphy.api.bsp",
    "giraphy.peers.testing": "giraphy.peers.in_process",
    "giraphy.peers.wire": "giraphy.peers.freezing",
    "giraphy.places": "giraphy.submit.user_paths",
    "giraphy.pregel.layout": "giraphy.compiler.datatypes.words",
    "giraphy.pregel.names": "giraphy.compiler.datatypes.ids",
    "giraphy.program": "giraphy.api.program",
    "giraphy.programs": "giraphy.bundles.lookup",
    "giraphy.progress": "giraphy.submit.progress",
    "giraphy.reports": "giraphy.page.report_file",
    "giraphy.result": "giraphy.submit.result",
    "giraphy.shipping": "giraphy.bundles.shipping",
    "giraphy.sizing": "giraphy.submit.sizing",
    "giraphy.sources": "giraphy.api.source_text",
    "giraphy.submission": "giraphy.submit.pipeline",
    "giraphy.tables": "giraphy.submit.fetching",
    "giraphy.vertex": "giraphy.api.vertex",
    "launcher.giraph.java": "launcher.giraph.writables",
    "launcher.giraph.programs": "launcher.giraph.configuring",
}
_RELEASED = {today: released for released, today in MOVED.items()}


def released_name(module: str) -> str:
    """The name by which digests know a module, wherever it is today."""
    return _RELEASED.get(module, module)


class MovedModules:
    """An import hook under which an old name gives the very module that the new one does."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty one."""

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = import_module(MOVED[placeholder.__name__])
