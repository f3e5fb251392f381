"""The few operations on a tree of znodes that coordination needs, and a tree in memory for jobs on one machine."""

from __future__ import annotations

import itertools
import threading
from typing import Protocol


class Deposed(Exception):
    """A fenced write failed: there is a newer master."""


class Disconnected(Exception):
    """The session has expired, or the coordinator has been out of reach for too long."""


class Changes:
    """A count of changes to wait on. Read `count`, then the state, then `wait`, and none is missed."""

    def __init__(self) -> None:
        self.count = 0
        self._condition = threading.Condition()

    def signal(self, *_: object) -> None:
        with self._condition:
            self.count += 1
            self._condition.notify_all()

    def wait(self, seen: int, timeout: float) -> None:
        with self._condition:
            self._condition.wait_for(lambda: self.count != seen, timeout)


class Znodes(Protocol):
    """One session on one job's subtree. Paths are relative, and all that is read is watched through `changes`."""

    changes: Changes

    def take_ownership(self) -> None:
        """The client's first call: sweep what the same user's killed jobs left."""

    def create_root(self) -> None: ...

    def create(self, path: str, data: bytes = b"", *, ephemeral: bool = False, sequence: bool = False) -> bool:
        """False if it is there already, or its parent is not. Safe to repeat, also with `sequence`."""

    def get(self, path: str) -> tuple[bytes, int] | None:
        """Data and version."""

    def children(self, path: str) -> list[str]: ...

    def set(self, path: str, data: bytes, fence: tuple[str, int] | None = None) -> int:
        """Give the new version. Raises Deposed unless the node named in `fence` is at that version."""

    def delete(self, path: str, fence: tuple[str, int] | None = None) -> None:
        """With all below it; the root for an empty path. With a fence, a single node."""

    def close(self) -> None: ...


class EmbeddedTree:
    """What the sessions of a local job share."""

    def __init__(self) -> None:
        self.nodes: dict[str, tuple[bytes, int]] = {}
        self.lock = threading.RLock()
        self.changes = Changes()
        self.sequence = itertools.count()


class EmbeddedZnodes:
    def __init__(self, tree: EmbeddedTree) -> None:
        self._tree = tree
        self._ephemerals: set[str] = set()
        self.changes = tree.changes

    def take_ownership(self) -> None:
        """This tree dies with its job, so no other job has left anything in it."""

    def create_root(self) -> None:
        with self._tree.lock:
            self._tree.nodes.setdefault("", (b"", 0))

    def create(self, path: str, data: bytes = b"", *, ephemeral: bool = False, sequence: bool = False) -> bool:
        with self._tree.lock:
            if sequence:
                path += f"{next(self._tree.sequence):010}"
            if path in self._tree.nodes or path.rpartition("/")[0] not in self._tree.nodes:
                return False
            self._tree.nodes[path] = (data, 0)
            if ephemeral:
                self._ephemerals.add(path)
        self.changes.signal()
        return True

    def get(self, path: str) -> tuple[bytes, int] | None:
        return self._tree.nodes.get(path)

    def children(self, path: str) -> list[str]:
        with self._tree.lock:
            return [name for parent, _, name in (node.rpartition("/") for node in self._tree.nodes) if parent == path]

    def set(self, path: str, data: bytes, fence: tuple[str, int] | None = None) -> int:
        nodes = self._tree.nodes
        with self._tree.lock:
            self._check(fence)
            if path not in nodes:
                raise Deposed
            version = nodes[path][1] + 1
            nodes[path] = (data, version)
        self.changes.signal()
        return version

    def delete(self, path: str, fence: tuple[str, int] | None = None) -> None:
        with self._tree.lock:
            self._check(fence)
            for node in [node for node in self._tree.nodes if not path or f"{node}/".startswith(f"{path}/")]:
                del self._tree.nodes[node]
            self._ephemerals.discard(path)
        self.changes.signal()

    def _check(self, fence: tuple[str, int] | None) -> None:
        if fence and self._tree.nodes.get(fence[0], (b"", None))[1] != fence[1]:
            raise Deposed

    def close(self) -> None:
        for path in list(self._ephemerals):
            self.delete(path)
