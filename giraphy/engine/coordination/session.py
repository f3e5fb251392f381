"""A job's coordination, on any tree of znodes: members, the election, fenced records and the double barrier.

members/<name>@<n>   ephemeral; the lowest n is to be master
master               its name and address; the node's version is the epoch, which fences every write below
ledger, status, end  what a new master must know, what the client shows, and how the job ended
deaths/<name>        why a task's process ended, where its supervisor lived to tell
stop                 names the user's latest request to checkpoint and stop
barriers/<key>/      one double barrier
"""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from giraphy.engine.addresses import Address
from giraphy.engine.coordination.znodes import Deposed, Znodes

NODES = ("members", "deaths", "barriers", "master", "ledger", "status", "end", "stop")
READY = "@ready"


@dataclass(frozen=True)
class View:
    members: tuple[str, ...] = ()  # the longest-serving first
    epoch: int = 0
    master: str | None = None
    master_address: Address | None = None
    stop_request: str | None = None
    ended: bool = False


class Session:
    def __init__(self, znodes: Znodes, epochs_before: int = 0) -> None:
        """`epochs_before` keeps the epochs rising for a job that has moved here from another tree."""
        self.znodes = znodes
        self._epochs_before = epochs_before
        self._barrier: str | None = None

    def lay_out(self) -> None:
        """Make the job's nodes, unless another has."""
        if self.znodes.get(NODES[-1]) is None:
            self.znodes.create_root()
            for node in NODES:
                self.znodes.create(node)

    def join(self, name: str) -> None:
        self.znodes.create(f"members/{name}@", ephemeral=True, sequence=True)

    def resign(self, name: str) -> None:
        if node := self._member_nodes().get(name):
            self.znodes.delete(node)

    def _member_nodes(self) -> dict[str, str]:
        nodes = sorted(self.znodes.children("members"), key=lambda node: node.rpartition("@")[2])
        return {node.rpartition("@")[0]: f"members/{node}" for node in nodes}

    def view(self) -> View:
        members = tuple(self._member_nodes())
        data, version = self.znodes.get("master") or (b"", 0)
        name, *fields = json.loads(data) if data else [None]
        address = Address.from_json(fields) if fields else None
        return View(members, self._epochs_before + version, name, address, self.read("stop"), self.has_ended())

    def has_ended(self) -> bool:
        return self.read("end") is not None

    def claim(self, name: str, address: Address) -> int:
        """Become master, and give the new epoch. Raises Deposed unless `name` is still the first member."""
        first = next(iter(self._member_nodes().items()), None)
        if first is None or first[0] != name:
            raise Deposed
        return self._epochs_before + self.znodes.set(
            "master", json.dumps([name, *address]).encode(), fence=(first[1], 0)
        )

    def evict(self, name: str, epoch: int) -> None:
        """Remove a task known to be dead, sooner than its session would expire. Fenced, as a write is."""
        if node := self._member_nodes().get(name):
            self.znodes.delete(node, fence=self._fence(epoch))

    def read(self, path: str) -> Any:
        data, _ = self.znodes.get(path) or (b"", 0)
        return json.loads(data) if data else None

    def write(self, path: str, value: Any, epoch: int | None) -> None:
        """A master passes its epoch, and gets Deposed if that has passed."""
        self.znodes.set(path, json.dumps(value).encode(), None if epoch is None else self._fence(epoch))

    def _fence(self, epoch: int) -> tuple[str, int]:
        return "master", epoch - self._epochs_before

    def record_death(self, name: str, cause: str) -> None:
        self.znodes.create(f"deaths/{name}", json.dumps(cause).encode())

    def enter_barrier(self, key: str, name: str, count: int) -> None:
        """Wait until `count` tasks have entered. Each step is safe to repeat after a dropped connection."""
        path = self._barrier = f"barriers/{key}"
        self.znodes.create(path)
        self.znodes.create(f"{path}/{name}", ephemeral=True)
        # A quick task may leave before a slow one has counted it. The mark tells the slow one that all were there.
        if self._await(path, lambda inside: READY in inside or len(inside) >= count):
            self.znodes.create(f"{path}/{READY}")

    def leave_barrier(self, key: str, name: str) -> None:
        """Wait until all have left. The mark outlives the last of them, so nobody can still be looking for it."""
        path = f"barriers/{key}"
        self.znodes.delete(f"{path}/{name}")
        if self._await(path, lambda inside: not set(inside) - {READY}):
            self.znodes.delete(path)

    def abandon_barrier(self, key: str) -> None:
        """A member has died, so this barrier will never open. The master's next order has a new one."""
        self._barrier = None
        self.znodes.changes.signal()
        self.znodes.delete(f"barriers/{key}")

    def _await(self, path: str, is_open: Callable[[list[str]], bool]) -> bool:
        while self._barrier == path:
            seen = self.znodes.changes.count
            if is_open(self.znodes.children(path)):
                return True
            self.znodes.changes.wait(seen, timeout=1)
        return False

    def close(self) -> None:
        self._barrier = None
        self.znodes.close()
