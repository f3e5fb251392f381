"""Pregel-style graph processing in plain Python."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from giraphy.renamed import MOVED, MovedModules

sys.meta_path.append(MovedModules())

# Each public name and its module, imported on first use so that the command line starts quickly.
_EXPORTS = {
    "Aggregator": "api.aggregators",
    "And": "api.aggregators",
    "Max": "api.aggregators",
    "Min": "api.aggregators",
    "Or": "api.aggregators",
    "Overwrite": "api.aggregators",
    "Product": "api.aggregators",
    "Sum": "api.aggregators",
    "FloatArray": "api.arrays",
    "IdArray": "api.arrays",
    "IntArray": "api.arrays",
    "Computation": "api.computation",
    "phase": "api.computation",
    "Master": "api.control",
    "Worker": "api.control",
    "RangePartitioner": "api.partitioners",
    "BSP": "api.bsp",
    "Peer": "api.bsp",
    "PeerInput": "api.bsp",
    "Edge": "api.vertex",
    "Edges": "api.vertex",
    "Messages": "api.vertex",
    "Vertex": "api.vertex",
    "InputError": "errors",
    "JobError": "errors",
    "ProgramError": "errors",
    "Matches": "submit.find",
    "find": "submit.find",
    "Result": "submit.result",
    "run": "submit.run",
    "VertexId": "api.program",
}
__all__ = sorted(_EXPORTS)

if TYPE_CHECKING:
    from giraphy.api.aggregators import Aggregator as Aggregator
    from giraphy.api.aggregators import And as And
    from giraphy.api.aggregators import Max as Max
    from giraphy.api.aggregators import Min as Min
    from giraphy.api.aggregators import Or as Or
    from giraphy.api.aggregators import Overwrite as Overwrite
    from giraphy.api.aggregators import Product as Product
    from giraphy.api.aggregators import Sum as Sum
    from giraphy.api.arrays import FloatArray as FloatArray
    from giraphy.api.arrays import IdArray as IdArray
    from giraphy.api.arrays import IntArray as IntArray
    from giraphy.api.bsp import BSP as BSP
    from giraphy.api.bsp import Peer as Peer
    from giraphy.api.bsp import PeerInput as PeerInput
    from giraphy.api.computation import Computation as Computation
    from giraphy.api.computation import phase as phase
    from giraphy.api.control import Master as Master
    from giraphy.api.control import Worker as Worker
    from giraphy.api.partitioners import RangePartitioner as RangePartitioner
    from giraphy.api.program import VertexId as VertexId
    from giraphy.api.vertex import Edge as Edge
    from giraphy.api.vertex import Edges as Edges
    from giraphy.api.vertex import Messages as Messages
    from giraphy.api.vertex import Vertex as Vertex
    from giraphy.errors import InputError as InputError
    from giraphy.errors import JobError as JobError
    from giraphy.errors import ProgramError as ProgramError
    from giraphy.submit.find import Matches as Matches
    from giraphy.submit.find import find as find
    from giraphy.submit.result import Result as Result
    from giraphy.submit.run import run as run
else:

    def __getattr__(name: str) -> object:
        if f"giraphy.{name}" in MOVED:
            return import_module(f"giraphy.{name}")
        if name not in _EXPORTS:
            raise AttributeError(f"module 'giraphy' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"giraphy.{_EXPORTS[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
