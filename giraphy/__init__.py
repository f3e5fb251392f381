"""Pregel-style graph processing in plain Python."""

from importlib import import_module
from typing import TYPE_CHECKING

# Each public name and its module, imported on first use so that the command line starts quickly.
_EXPORTS = {
    "Aggregator": "aggregators",
    "And": "aggregators",
    "Max": "aggregators",
    "Min": "aggregators",
    "Or": "aggregators",
    "Overwrite": "aggregators",
    "Product": "aggregators",
    "Sum": "aggregators",
    "FloatArray": "arrays",
    "IdArray": "arrays",
    "IntArray": "arrays",
    "Computation": "computation",
    "phase": "computation",
    "Master": "control",
    "Worker": "control",
    "RangePartitioner": "partitioners",
    "BSP": "peers.api",
    "Peer": "peers.api",
    "PeerInput": "peers.api",
    "Edge": "vertex",
    "Edges": "vertex",
    "Messages": "vertex",
    "Vertex": "vertex",
    "InputError": "errors",
    "JobError": "errors",
    "ProgramError": "errors",
    "Result": "result",
    "run": "api",
    "VertexId": "program",
}
__all__ = sorted(_EXPORTS)

if TYPE_CHECKING:
    from giraphy.aggregators import Aggregator as Aggregator
    from giraphy.aggregators import And as And
    from giraphy.aggregators import Max as Max
    from giraphy.aggregators import Min as Min
    from giraphy.aggregators import Or as Or
    from giraphy.aggregators import Overwrite as Overwrite
    from giraphy.aggregators import Product as Product
    from giraphy.aggregators import Sum as Sum
    from giraphy.api import run as run
    from giraphy.arrays import FloatArray as FloatArray
    from giraphy.arrays import IdArray as IdArray
    from giraphy.arrays import IntArray as IntArray
    from giraphy.computation import Computation as Computation
    from giraphy.computation import phase as phase
    from giraphy.control import Master as Master
    from giraphy.control import Worker as Worker
    from giraphy.errors import InputError as InputError
    from giraphy.errors import JobError as JobError
    from giraphy.errors import ProgramError as ProgramError
    from giraphy.partitioners import RangePartitioner as RangePartitioner
    from giraphy.peers.api import BSP as BSP
    from giraphy.peers.api import Peer as Peer
    from giraphy.peers.api import PeerInput as PeerInput
    from giraphy.program import VertexId as VertexId
    from giraphy.result import Result as Result
    from giraphy.vertex import Edge as Edge
    from giraphy.vertex import Edges as Edges
    from giraphy.vertex import Messages as Messages
    from giraphy.vertex import Vertex as Vertex
else:

    def __getattr__(name: str) -> object:
        if name not in _EXPORTS:
            raise AttributeError(f"module 'giraphy' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"giraphy.{_EXPORTS[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
