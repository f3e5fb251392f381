"""The peer as the engine sees it: a thread that each round lets run up to its next global sync."""

from __future__ import annotations

import copy
import threading
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from giraphy.bundles.lookup import users_traceback
from giraphy.errors import InputError, JobError, ProgramError, shortage_in
from giraphy.peers.freezing import Frozen, pack, unpack
from giraphy.peers.groups import Groups
from giraphy.peers.lock import Interrupted, Mismatch, Monitor
from giraphy.peers.peer import LivePeer, PeerJob
from giraphy.peers.shard import Shard
from giraphy.peers.written import Layout
from giraphy.rounds import Block, Channel, Inbox, Outcome, Round, Snapshot

if TYPE_CHECKING:
    import pyarrow as pa

SNAPSHOT_VERSION = 1
CLEANUP_SECONDS = 2.0  # how long a failed or abandoned job waits for its peers' `cleanup`
# A superstep; unwinding at the limit; unwinding because some peers have finished; learning the output's columns.
RUN, STOP, FAIL, AGREE = "run", "stop", "fail", "agree"


@dataclass
class Summary:
    syncing: list[int] = field(default_factory=list)
    finished: list[int] = field(default_factory=list)
    messages: int = 0
    counters: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    layout: Layout = field(default_factory=list)


class PeerPartition:
    def __init__(self, index: int, job: PeerJob, channel: Channel) -> None:
        self._index, self._channel = index, channel
        self.monitor = Monitor()
        self.groups = Groups(index, self.monitor, self._post)
        self.shard = Shard(job.settings.partitions, self.monitor, self._post)
        self.received: list[Frozen] = []
        self._program = copy.deepcopy(job.program)
        self._peer = LivePeer(index, self._program, job, self)
        self._thread = threading.Thread(target=self._live, name=f"peer {index}", daemon=True)
        self._running = self._stopping = self._finished = self._abandoned = False
        self._error: Exception | None = None
        self._blameless = False  # the job has failed elsewhere, and no error of this peer's may hide that one
        self._awaiting_cleanup: list[int] = []
        self._cleaned_up: set[int] = set()
        self._layout: Layout = []
        self._handlers: dict[str, Any] = {
            "arrival": self.groups.on_arrival,
            "refusal": self.groups.on_refusal,
            "probe": self.groups.on_probe,
            "question": self.shard.on_question,
            "answer": self.shard.on_answer,
            "failed": self._on_failure,
            "cleaned up": self._on_cleaned_up,
        }
        self._channel.listen(index, self._handle)

    def advance(self, round: Round, inbox: Inbox) -> Outcome:
        if round.phase == AGREE:
            self._layout = round.context["layout"]
            return Outcome({}, Summary())
        parcels = [unpack(block) for _, block in inbox]
        self.received = [message for parcel in parcels for message in parcel["messages"]]
        writes = (write for parcel in parcels for write in zip(parcel["keys"], parcel["values"], strict=True))
        self.shard.begin(round.superstep, writes)
        with self.monitor:
            self._running, self._stopping = True, round.phase == STOP
            if round.phase == FAIL:
                self._unwind()
            if self._thread.ident is None and not self._abandoned:
                self._thread.start()
            self.monitor.notify_all()
            self.monitor.wait_for(lambda: self._abandoned or self._finished or not self._running)
        if self._error:
            self._let_others_clean_up()
            raise self._error
        if self._abandoned:
            raise JobError(f"peer {self._index} was abandoned")
        if self._blameless:
            return Outcome({}, Summary())
        self.groups.rest(round.superstep, "has finished" if self._finished else "has gone on to sync() with all peers")
        return self._outcome()

    def _outcome(self) -> Outcome:
        peer = self._peer
        summary = Summary(messages=peer.sent, counters=peer.counters.copy(), notes=peer.notes)
        peer.sent, peer.notes = 0, []
        if self._finished:
            summary.finished, summary.layout = [self._index], peer.output.layout()
            return Outcome({}, summary)
        summary.syncing = [self._index]
        blocks = {}
        for receiver in sorted(peer.outgoing.keys() | peer.writes.keys()):
            messages, writes = peer.outgoing.pop(receiver, []), peer.writes.pop(receiver, {})
            blocks[receiver] = pack({"messages": messages, "keys": list(writes), "values": list(writes.values())})
        return Outcome(blocks, summary)

    def check_may_sync(self) -> None:
        self.monitor.check()
        if self._stopping:
            raise Interrupted

    def wait_for_next_round(self) -> None:
        """Called by the peer's thread at a global sync."""
        with self.monitor:
            self._running = False
            self.monitor.notify_all()
            self.monitor.wait_until(lambda: self._running)

    def _live(self) -> None:
        self._attempt(self._program.setup, self._program.bsp)
        self._attempt(self._program.cleanup)
        self._attempt(LivePeer.finish)
        with self.monitor:
            self._finished = True
            self.monitor.notify_all()
        for failed in self._awaiting_cleanup:
            self._post(failed, "cleaned up")

    def _attempt(self, *methods: Any) -> None:
        try:
            for method in methods:
                method(self._peer)
            if isinstance(self.monitor.interruption, Mismatch):  # the user's code caught it
                self.monitor.check()
        except BaseException as error:  # SystemExit too: it would end the thread in silence
            if type(error) is not Interrupted:
                if not self._blameless:
                    self._error = self._error or self._explained(error)
                self.monitor.interrupt(Interrupted())

    def _explained(self, error: BaseException) -> Exception:
        if isinstance(error, InputError):
            return error
        if shortage := shortage_in(error):
            return MemoryError(str(shortage))
        where = f"in superstep {self._peer.superstep}"
        if isinstance(error, Mismatch):
            calls = users_traceback(error).rpartition("\n")[0]
            return ProgramError(f"the peers' syncs do not match {where}: {error}\n{calls}")
        return ProgramError(f"peer {self._index} failed {where}:\n{users_traceback(error)}")

    def _let_others_clean_up(self) -> None:
        """The engine ends the tasks as soon as it hears of an error."""
        others = [other for other in self._peer.peers if other != self._index]
        for other in others:
            self._post(other, "failed")
        with self.monitor:
            self.monitor.wait_for(lambda: self._abandoned or len(self._cleaned_up) == len(others), CLEANUP_SECONDS)

    def _unwind(self) -> None:
        self._blameless = True
        self.monitor.interrupt(Interrupted())

    def _on_failure(self, sender: int) -> None:
        with self.monitor:
            if not self._finished:
                self._awaiting_cleanup.append(sender)
                self._unwind()
                return
        self._post(sender, "cleaned up")

    def _on_cleaned_up(self, sender: int) -> None:
        with self.monitor:
            self._cleaned_up.add(sender)
            self.monitor.notify_all()

    def abandon(self) -> None:
        with self.monitor:
            self._abandoned = True
            self.monitor.interrupt(Interrupted())

    def join(self, seconds: float) -> None:
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join(seconds)

    def _post(self, receiver: int, kind: str, *header: Any, **parts: list[Frozen]) -> None:
        self._channel.send(self._index, receiver, pack({"header": [kind, *header], **parts}))

    def _handle(self, sender: int, block: Block) -> None:
        parts = unpack(block)
        kind, *header = parts.pop("header")
        self._handlers[kind](sender, *header, **parts)

    def snapshot(self) -> Snapshot:
        peer, entries = self._peer, self.shard.entries
        at_sync = self._thread.ident is not None or peer.journal.replaying
        if at_sync and (self._program.state is None or self._finished):
            raise JobError(f"peer {self._index} cannot be saved here")
        state: dict[str, list[Frozen]] = {
            "header": [SNAPSHOT_VERSION, at_sync, self.shard.version],
            "counters": list(peer.counters.items()),
            **{f"output_{name}": values for name, values in peer.output.parts.items()},
            **peer.journal.save(),
        }
        return Snapshot(
            pack(state), pack({"keys": list(entries), "values": list(entries.values())}), self.shard.version
        )

    def load(self, snapshot: Snapshot) -> None:
        peer, state = self._peer, unpack(snapshot.state)
        if (version := state["header"][0]) > SNAPSHOT_VERSION:
            raise InputError(f"the checkpoint holds peers in format {version}, which needs a newer Giraphy")
        _, at_sync, self.shard.version = state["header"]
        table = unpack(snapshot.topology)
        self.shard.entries = dict(zip(table["keys"], table["values"], strict=True))
        peer.counters.update(dict(state["counters"]))
        peer.output.parts = {name: state[f"output_{name}"] for name in peer.output.parts}
        if at_sync:
            peer.journal.load(state)

    def table(self, edges: bool) -> pa.Table:
        return self._peer.output.table(self._layout)
