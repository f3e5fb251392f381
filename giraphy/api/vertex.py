"""What `compute` is handed. Both executors give these names the same meaning."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Protocol

from giraphy.api.program import VertexId

if TYPE_CHECKING:
    from giraphy.api.arrays import IdArray


class Edge(Protocol):
    value: Any
    """Its weight at first. Writing it takes effect at once."""

    @property
    def target(self) -> VertexId:
        """The vertex at its far end. A `send` to the target that was read last needs no look-up."""


class Edges(Protocol):
    """A vertex's edges, in input order, with added ones last."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Edge]: ...

    def __getitem__(self, index: int) -> Edge: ...

    def targets(self) -> IdArray:
        """A new array of all their targets."""


class Messages(Protocol):
    """Copies of what was sent to the vertex in the superstep before, in an order that is the same in every run."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Any]: ...

    def __getitem__(self, index: int) -> Any: ...


class Vertex(Protocol):
    """One vertex, for the length of one call of `compute`."""

    value: Any
    """Assigning an array stores a copy. The array that is read from here can be changed in place."""

    @property
    def id(self) -> VertexId:
        """An integer, or in a graph of names a `str` that is ordered by its 64-bit key, `int(id)`."""

    @property
    def has_input_value(self) -> bool:
        """Whether the input gave this vertex its first value."""

    @property
    def edges(self) -> Edges: ...

    @property
    def in_edges(self) -> Edges:
        """With `direction = "both"`: the edges that reached the vertex at load, each with its source as `target`."""

    @property
    def superstep(self) -> int: ...

    @property
    def num_vertices(self) -> int:
        """In the whole graph, now."""

    @property
    def num_edges(self) -> int:
        """The lengths of all vertices' `edges`, summed."""

    def random(self) -> float:
        """A number in [0, 1) that depends only on the job's seed, the id, the superstep and the calls made so far."""

    def id_of(self, key: int, /) -> VertexId:
        """The id for which `int(id)` is `key`, such as an item of an IdArray. In a graph of integers, `key` itself."""

    def send(self, target: VertexId, message: Any, /) -> None:
        """Send to any id. The message arrives in the next superstep, and wakes the vertex."""

    def send_to_neighbors(self, message: Any, /) -> None:
        """Send along each of `edges`: faster than a loop of `send`."""

    def send_to_in_neighbors(self, message: Any, /) -> None:
        """Send along each of `in_edges`."""

    def vote_to_halt(self) -> None:
        """Sleep until a message comes."""

    def aggregate(self, name: str, value: Any, /) -> None:
        """Give a value to one of the class's `aggregators`."""

    def aggregated(self, name: str, /) -> Any:
        """What the aggregator came to in the superstep before, or what the master set. An array is read-only."""

    def count(self, name: str, amount: int = 1, /) -> None:
        """Add to one of the job's counters. It needs no declaring."""

    def add_vertex(self, id: VertexId, value: Any = ..., /) -> None:
        """Ask for a new, active vertex, by default with the type's zero.

        Requests are applied after the superstep, the last one included, in this order: edges are removed, vertices are
        removed, vertices are added, edges are added.
        """

    def remove_vertex(self, id: VertexId, /) -> None:
        """Ask that a vertex go, with its own edges. Edges that point at it stay."""

    def add_edge(self, source: VertexId, target: VertexId, value: Any = ..., /) -> None:
        """Ask for a new edge, by default of weight 1. A missing source is created; a missing target is not."""

    def remove_edge(self, source: VertexId, target: VertexId, /) -> None:
        """Ask that every edge from `source` to `target` go."""
