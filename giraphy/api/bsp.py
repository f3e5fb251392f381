"""What a peer program is written against."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from giraphy.api.program import Program

if TYPE_CHECKING:
    from pathlib import Path

    import numpy as np
    import pyarrow as pa


class BSP(Program):
    """A program of which every peer runs its own copy: `setup`, `bsp` and `cleanup`, once each.

    To be checkpointed, write the main loop as `for step in peer.loop()`, and name in `state` the attributes that one
    pass hands to the next. After a failure the program runs again from the top, against a record of what it received,
    and the loop leaps to the pass that it had reached.
    """

    state: ClassVar[Sequence[str] | None] = None  # None: no checkpoints, and a failure starts the job over
    needs_input: ClassVar[bool] = False  # refuse to start without one
    default_peers: ClassVar[int] = 1  # without --partitions there are this many, or one for each worker if that is more

    def setup(self, peer: Peer) -> None:
        """Runs first. It may sync."""

    def bsp(self, peer: Peer) -> None:
        """The program. It owns its loop, and all peers must call `peer.sync()` equally often."""
        raise NotImplementedError(f"{type(self).__name__} must define bsp(self, peer)")

    def cleanup(self, peer: Peer) -> None:
        """Runs last, even after an exception or when `--max-supersteps` cuts `bsp` short."""


class PeerInput(ABC):
    """One peer's share of some files, read as lines or as a table. The shares follow each other in order of peer."""

    size: int  # bytes of the files that fall to this peer, roughly

    @abstractmethod
    def lines(self) -> Iterator[str]:
        """The lines not yet read, without their line ends."""

    @abstractmethod
    def table(self, rows: int | None = None) -> pa.Table:
        """The next `rows` rows of CSV or Parquet, or all that are left. At the end it is empty, but has its columns."""

    @abstractmethod
    def rewind(self) -> None:
        """Go back to the start, for another pass."""

    @abstractmethod
    def place(self, row: int) -> str:
        """The file and line of a row of the table, counting this share's rows from 0. Slow: for error messages."""


class Peer(ABC):
    """One of the job's `--partitions` peers. Use it only from the thread that it was handed to."""

    index: int
    num_peers: int
    superstep: int  # global syncs so far
    messages: tuple[Any, ...]  # what the latest sync brought, in order of sender and then of sending
    seed: int  # the job's, never negative
    random: np.random.Generator  # seeded by `seed` and `index`

    @property
    def peers(self) -> range:
        """The indexes of all peers, this one's included."""
        return range(self.num_peers)

    @property
    @abstractmethod
    def input(self) -> PeerInput:
        """This peer's share of the job's input."""

    @abstractmethod
    def open(self, path: str, whole: bool = False) -> PeerInput:
        """This peer's share, or the whole, of a second input: a side file's name, or a path that all tasks reach."""

    @abstractmethod
    def file(self, name: str) -> Path:
        """Where a side file that was shipped with `--files` is."""

    @abstractmethod
    def send(self, to: int, message: Any) -> None:
        """Queue a copy of `message` for the next sync that peer `to` takes part in."""

    @abstractmethod
    def broadcast(self, message: Any) -> None:
        """Send to every peer, this one included."""

    @abstractmethod
    def sync(self, group: Iterable[int] | None = None) -> None:
        """Wait for all peers, which ends the superstep, and replace `messages`.

        Given a group, wait for its members alone, and trade messages with them alone. Each must name the same group.
        """

    @abstractmethod
    def loop(self, passes: int | None = None) -> Iterator[int]:
        """Count like `range(passes)`, or for ever. A restored peer goes on at the pass in which it was saved."""

    @abstractmethod
    def put(self, key: Any, value: Any) -> None:
        """Write to the distributed table, as of the next global sync. A value of None removes the key.

        Keys are integers, strings, bytes or tuples of those. Of several writes, the highest peer's last one stands.
        """

    @abstractmethod
    def lookup(self, keys: Iterable[Any], default: Any = None) -> list[Any]:
        """Copies of the keys' values in the distributed table, fetched in one round trip."""

    @abstractmethod
    def write(self, key: Any, value: Any) -> None:
        """Add a record to the output, whose columns are `id` and `value`."""

    @abstractmethod
    def write_table(self, table: Any) -> None:
        """Add rows to the output: an Arrow table, a frame, or a dict of columns. Not to be mixed with `write`."""

    @abstractmethod
    def count(self, name: str, amount: int = 1) -> None:
        """Add to one of the job's counters."""

    @abstractmethod
    def warn(self, text: str) -> None:
        """Show a line on the user's terminal, once, however many peers say it and however often."""
