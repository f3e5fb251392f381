"""The peer as its own thread sees it."""

from __future__ import annotations

import operator
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from giraphy.api.bsp import BSP, Peer, PeerInput
from giraphy.errors import InputError
from giraphy.peers.freezing import Frozen, freeze, thaw
from giraphy.peers.groups import Groups
from giraphy.peers.intake import Cursor, no_input
from giraphy.peers.replay import Diverged, Event, Journal
from giraphy.peers.shard import Shard, owner_of, plain_key
from giraphy.peers.written import Output
from giraphy.rounds import Settings
from hdfs_io.datasets import plan_table

_FEW_SYNCS = 10  # a run this short has no need of peer.loop(), as when a learner only applies its model


class PeerJob(NamedTuple):
    """What all the peers of a job are given."""

    program: BSP
    settings: Settings
    input: dict[str, Any] | None  # as `plan_table` gives it
    hdfs_client: str


class Host(Protocol):
    """What a peer asks of the partition whose thread it runs on."""

    received: list[Frozen]
    groups: Groups
    shard: Shard

    def check_may_sync(self) -> None: ...

    def wait_for_next_round(self) -> None: ...


class LivePeer(Peer):
    """While the journal replays, all that would leave the peer is dropped: it left the first time."""

    def __init__(self, index: int, program: BSP, job: PeerJob, host: Host) -> None:
        self.index, self.num_peers = index, job.settings.partitions
        self.superstep, self.messages = 0, ()
        self.seed = job.settings.seed % 2**64
        self.random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,)))
        self._program, self._job, self._host = program, job, host
        self._received: list[Frozen] = []
        self._cursors: dict[tuple[str, bool] | None, Cursor] = {}
        self._positions: dict[tuple[str, bool] | None, tuple[str, int]] = {}  # as restored
        self.journal = Journal(keeps=program.state is not None)
        self.output = Output()
        self.counters: Counter[str] = Counter()
        self.outgoing: defaultdict[int, list[Frozen]] = defaultdict(list)
        self.writes: defaultdict[int, dict[Any, Frozen]] = defaultdict(dict)
        self.sent = 0
        self.notes: list[str] = []
        self.has_looped = False

    @cached_property
    def input(self) -> PeerInput:
        if self._job.input is None:
            raise no_input(self._program)
        cursor = self._cursor(None, self._job.input, whole=False)
        cursor.seek(*self._positions.get(None, ("", 0)))  # it may have been first read in a pass that was leapt over
        return cursor

    def open(self, path: str, whole: bool = False) -> PeerInput:
        shipped = Path(self._job.settings.files, path)
        plan = plan_table([str(shipped) if shipped.exists() else path], hdfs_client=self._job.hdfs_client)
        return self._cursor((path, whole), plan, whole)

    def _cursor(self, name: tuple[str, bool] | None, plan: dict[str, Any], whole: bool) -> Cursor:
        from hdfs_io.datasets.shares import Share

        index, shares = (0, 1) if whole else (self.index, self.num_peers)
        cursor = self._cursors[name] = Cursor(Share(plan, index, shares, self._job.hdfs_client))
        return cursor

    def file(self, name: str) -> Path:
        path = Path(self._job.settings.files, name)
        if not path.exists():
            raise InputError(f"the job has no side file {name!r}: ship it with --files")
        return path

    def send(self, to: int, message: Any) -> None:
        self._queue([self._checked(to)], message)

    def broadcast(self, message: Any) -> None:
        self._queue(self.peers, message)

    def _queue(self, receivers: Iterable[int], message: Any) -> None:
        if not self.journal.replaying:
            frozen = freeze(message)
            for receiver in receivers:
                self.outgoing[receiver].append(frozen)
                self.sent += 1

    def _checked(self, peer: int) -> int:
        if not hasattr(peer, "__index__") or not 0 <= peer < self.num_peers:
            raise ValueError(f"there is no peer {peer!r}: the peers are 0 to {self.num_peers - 1}")
        return operator.index(peer)

    def sync(self, group: Iterable[int] | None = None) -> None:
        self._host.check_may_sync()
        if group is None:
            self._sync_all()
        else:
            self._sync_group(tuple(sorted(set(map(self._checked, group)))))
        self._host.check_may_sync()  # after the delivery, so that `cleanup` can read what came

    def _sync_all(self) -> None:
        journal = self.journal
        if journal.replaying and not journal.exhausted:
            self._deliver(journal.replay("sync()").values)
        else:
            if not journal.replaying:
                self._host.wait_for_next_round()
            journal.replaying = False
            journal.record(Event("sync()", self._host.received))
            self._deliver(self._host.received)
        self.superstep += 1

    def _sync_group(self, group: tuple[int, ...]) -> None:
        call = f"sync({list(group)})"
        if self.index not in group:
            raise ValueError(f"peer {self.index} called {call}, but is not in that group")
        if self.journal.replaying:
            received = self.journal.replay(call).values
        else:
            outgoing = {member: self.outgoing.pop(member, []) for member in group}
            received = self._host.groups.sync(self.superstep, group, outgoing)
            self.journal.record(Event(call, received))
        self._deliver(received)

    def _deliver(self, received: list[Frozen]) -> None:
        self._received = received
        self.messages = tuple(map(thaw, received))

    def loop(self, passes: int | None = None) -> Iterator[int]:
        self.has_looped = True
        start, step, before = self.journal.position, 0, None
        while passes is None or step < passes:
            if self.journal.replaying:
                step = self._load_pass(self.journal.replay("loop()"))
            elif self._program.state is not None:
                self.journal.forget_from(start)
                self.journal.record(self._save_pass(step))
                before = self._warn_of_undeclared(before)
            yield step
            step += 1

    def _save_pass(self, step: int) -> Event:
        program = self._program
        state = {name: getattr(program, name) for name in program.state or () if hasattr(program, name)}
        positions = self._positions | {name: (cursor.unit, cursor.count) for name, cursor in self._cursors.items()}
        generator = self.random.bit_generator.state
        saved = {"pass": step, "superstep": self.superstep, "state": state, "random": generator, "positions": positions}
        return Event("loop()", [freeze(saved), *self._received])

    def _load_pass(self, event: Event) -> int:
        saved = thaw(event.values[0])
        for name, value in saved["state"].items():
            setattr(self._program, name, value)
        self._deliver(event.values[1:])
        self.superstep, self._positions = saved["superstep"], saved["positions"]
        self.random.bit_generator.state = saved["random"]
        for name, cursor in self._cursors.items():
            cursor.seek(*self._positions.get(name, ("", 0)))
        return int(saved["pass"])

    def _warn_of_undeclared(self, before: dict[str, Any] | None) -> dict[str, Any]:
        now = {name: value for name, value in vars(self._program).items() if name not in (self._program.state or ())}
        for name, value in now.items():
            if before is not None and (name not in before or before[name] is not value):
                self.warn(f"self.{name} changes in peer.loop() but is not in `state`, so a checkpoint would miss it")
        return now

    def put(self, key: Any, value: Any) -> None:
        key = plain_key(key)
        if not self.journal.replaying:
            self.writes[owner_of(key, self.num_peers)][key] = freeze(value)

    def lookup(self, keys: Iterable[Any], default: Any = None) -> list[Any]:
        if isinstance(keys, str | bytes):
            raise TypeError(f"lookup() takes a batch of keys: write lookup([{keys!r}])")
        wanted = list(map(plain_key, keys.tolist() if isinstance(keys, np.ndarray) else keys))
        call = f"lookup() of {len(wanted)} keys"
        if self.journal.replaying:
            found = self.journal.replay(call).values
        else:
            found = self._host.shard.lookup(wanted)
            self.journal.record(Event(call, found))
        return [default if value is None else thaw(value) for value in found]

    def write(self, key: Any, value: Any) -> None:
        if not self.journal.replaying:
            self.output.write(key, value)

    def write_table(self, table: Any) -> None:
        if not self.journal.replaying:
            self.output.write_table(table)

    def count(self, name: str, amount: int = 1) -> None:
        if not self.journal.replaying:
            self.counters[str(name)] += operator.index(amount)

    def warn(self, text: str) -> None:
        if not self.journal.replaying:
            self.notes.append(str(text))

    def finish(self) -> None:
        if self.journal.replaying:
            raise Diverged("nothing more", "sync()")
        if unsent := sum(map(len, self.outgoing.values())):
            self.warn(f"peer {self.index} sent {unsent:,} message(s) after its last sync, which nobody received")
        if self._program.state and not self.has_looped and self.superstep > _FEW_SYNCS:
            self.warn("the program declares `state` but has no peer.loop(), so its checkpoints hold all its messages")
