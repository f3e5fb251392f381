"""What `master_compute` and the worker hooks are handed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn, Protocol


class _Overseer(Protocol):
    @property
    def superstep(self) -> int:
        """The one that is about to run, or for a hook that follows it, the one that ran."""

    @property
    def num_vertices(self) -> int: ...

    @property
    def num_edges(self) -> int: ...

    def aggregated(self, name: str) -> Any:
        """What the aggregator came to in the superstep before."""

    def count(self, name: str, amount: int = 1) -> None:
        """Add to one of the job's counters."""

    def file(self, name: str) -> Path:
        """Where a side file that was shipped with `--files` is."""

    def log(self, text: str) -> None:
        """Print a line on the user's terminal."""


class Master(_Overseer, Protocol):
    phase: str
    """The name of the method that vertices run, from the coming superstep on: "compute", or one marked `@phase`."""

    @property
    def has_names(self) -> bool:
        """Whether ids are names rather than integers."""

    @property
    def undirected(self) -> bool:
        """Whether the input or the user says that each edge goes both ways."""

    @property
    def active(self) -> int:
        """The vertices that have not voted to halt."""

    @property
    def messages(self) -> int:
        """Sent in the superstep before. When this and `active` are 0 the job ends, unless `wake_all` is called."""

    def set_aggregated(self, name: str, value: Any) -> None:
        """Set what vertices read in the coming superstep. A persistent aggregator goes on from it."""

    def broadcast(self, name: str, value: Any) -> None:
        """Let `compute` read `value` as `self.<name>` until it is set again: the same as assigning it to `self`."""

    def wake_all(self) -> None:
        """Make every vertex active in the coming superstep."""

    def halt(self) -> None:
        """End the job before the coming superstep, and write the output."""

    def warn(self, text: str) -> None:
        """Print a warning on the user's terminal, and keep it in the report."""

    def fail(self, text: str) -> NoReturn:
        """Fail the job with this message, no traceback and no output."""


class Worker(_Overseer, Protocol):
    """One of the job's workers as it was submitted. Failures move a worker, and never change what it computes."""

    @property
    def index(self) -> int: ...

    @property
    def num_workers(self) -> int: ...

    @property
    def messages(self) -> Sequence[Any]:
        """What workers sent to this one in the superstep before, in order of sender."""

    def send(self, index: int, message: Any) -> None:
        """Send a copy of any picklable object to a worker, this one included."""

    def aggregate(self, name: str, value: Any) -> None: ...
