"""Syncs of a subset of the peers, inside one round.

A member sends each other member an *arrival*, which carries its messages, and waits for theirs. Any two peers must
therefore meet in the same groups in the same order, and each way to break that rule is found:

- the other's next arrival names another group;
- the other has gone on to the global sync or has finished, and answers with a *refusal*;
- peers wait for each other in a cycle. One that has waited a while sends a *probe* along the waits, which comes back
  only if none of them can end (Chandy, Misra and Haas, "Distributed deadlock detection", 1983).
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable
from typing import TypeAlias

from giraphy.peers.freezing import Frozen
from giraphy.peers.lock import Mismatch, Monitor

Group: TypeAlias = tuple[int, ...]
Waits: TypeAlias = tuple[tuple[int, Group], ...]
PROBE_AFTER_SECONDS = 0.25  # only saves traffic: the last peer to join a cycle finds it, whenever it asks


class Groups:
    def __init__(self, index: int, monitor: Monitor, post: Callable[..., None]) -> None:
        self._index, self._monitor, self._post = index, monitor, post
        self._arrivals: defaultdict[int, deque[tuple[Group, list[Frozen]]]] = defaultdict(deque)
        self._sent: Counter[int] = Counter()  # arrivals, by receiver
        self._waiting_in: Group = ()
        self._serial = 0  # of this peer's latest group sync
        self._probed: dict[int, int] = {}  # the serial of each peer's latest probe that was passed on
        self._rested_in, self._rest = -1, ""  # the latest superstep that this peer has left, and how

    def sync(self, superstep: int, group: Group, outgoing: dict[int, list[Frozen]]) -> list[Frozen]:
        """Trade messages with the members, and return theirs in order of sender."""
        others = [member for member in group if member != self._index]
        with self._monitor:
            self._waiting_in = group
            self._serial += 1
            self._sent.update(others)
        for member in others:
            self._post(member, "arrival", superstep, group, values=outgoing[member])

        def settled() -> bool:
            return not self._missing() or self._crossed() is not None

        if not self._monitor.wait_until(settled, PROBE_AFTER_SECONDS):
            with self._monitor:
                probes = self._probes(self._serial, ())
            for probe in probes:
                self._post(*probe)
            self._monitor.wait_until(settled)
        with self._monitor:
            if (other := self._crossed()) is not None:
                theirs = list(self._arrivals[other][0][0])
                self._fail(f"peer {self._index} called sync({list(group)}), but peer {other} called sync({theirs})")
                self._monitor.check()
            self._waiting_in = ()
            received = outgoing | {member: self._arrivals[member].popleft()[1] for member in others}
        return [message for member in group for message in received[member]]

    def rest(self, superstep: int, how: str) -> None:
        """This peer joins no more groups in this superstep."""
        with self._monitor:
            self._rested_in, self._rest = superstep, how
            kept_waiting = [sender for sender, arrivals in self._arrivals.items() if arrivals]
        for sender in kept_waiting:
            self._post(sender, "refusal", how)

    def on_arrival(self, sender: int, superstep: int, group: Group, values: list[Frozen]) -> None:
        with self._monitor:
            if superstep > self._rested_in:
                self._arrivals[sender].append((group, values))
                self._monitor.notify_all()
                return
        self._post(sender, "refusal", self._rest)

    def on_refusal(self, sender: int, how: str) -> None:
        self._fail(f"peer {self._index} waits in sync({list(self._waiting_in)}) for peer {sender}, which {how}")

    def on_probe(self, sender: int, awaited: int, serial: int, waits: Waits) -> None:
        origin = waits[0][0]
        with self._monitor:
            if self._sent[sender] >= awaited or self._probed.get(origin, 0) >= serial:
                return  # what the sender waits for is on its way, or this probe has been here
            if origin == self._index:
                if serial == self._serial and self._waiting_in:
                    cycle = ", ".join(f"peer {peer} in sync({list(group)})" for peer, group in waits)
                    self._fail(f"these peers wait for each other in a circle: {cycle}")
                return
            self._probed[origin] = serial
            probes = self._probes(serial, waits)
        for probe in probes:
            self._post(*probe)

    def _probes(self, serial: int, waits: Waits) -> list[tuple[object, ...]]:
        waits += ((self._index, self._waiting_in),)
        return [(member, "probe", self._sent[member], serial, waits) for member in self._missing()]

    def _missing(self) -> list[int]:
        return [member for member in self._waiting_in if member != self._index and not self._arrivals[member]]

    def _crossed(self) -> int | None:
        came = (member for member in self._waiting_in if self._arrivals[member])
        return next((member for member in came if self._arrivals[member][0][0] != self._waiting_in), None)

    def _fail(self, cause: str) -> None:
        self._monitor.interrupt(Mismatch(cause))
