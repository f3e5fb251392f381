"""Peer programs as rounds: a peer is a partition, and a round is the stretch between two global syncs."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Collection
from typing import Any

from giraphy.api.bsp import BSP
from giraphy.errors import ProgramError
from giraphy.peers.peer import PeerJob
from giraphy.peers.peer_thread import AGREE, CLEANUP_SECONDS, FAIL, RUN, STOP, PeerPartition, Summary
from giraphy.peers.written import agreed_schema
from giraphy.rounds import Channel, Intake, Round, Settings, Snapshot

MAX_WARNINGS = 100
MAX_NAMED_PEERS = 12


class PeerModel:
    contexts = 0
    reads_rows = False
    concurrent = True

    def __init__(
        self, program: BSP, settings: Settings, channel: Channel, input: dict[str, Any] | None, hdfs_client: str
    ) -> None:
        if isinstance(program.state, str):
            raise ProgramError(f"`state` lists attributes: write state = [{program.state!r}]")
        self._job, self._channel = PeerJob(program, settings, input, hdfs_client), channel
        self.partitions = settings.partitions
        self._peers: list[PeerPartition] = []

    def prepare(self) -> None:
        """There is nothing to compile."""

    def intake(self, size: int, whole: bool) -> Intake:
        raise TypeError("peers read their own input")

    def create(self, index: int) -> PeerPartition:
        self._peers.append(peer := PeerPartition(index, self._job, self._channel))
        return peer

    def restore(self, index: int, snapshot: Snapshot) -> PeerPartition:
        peer = self.create(index)
        peer.load(snapshot)
        return peer

    def merge(self, left: Summary, right: Summary) -> Summary:
        counters = Counter(left.counters)
        counters.update(right.counters)  # `+` would drop what is not positive
        return Summary(
            left.syncing + right.syncing,
            left.finished + right.finished,
            left.messages + right.messages,
            counters,
            list(dict.fromkeys(left.notes + right.notes))[:MAX_WARNINGS],
            list(dict.fromkeys(left.layout + right.layout)),
        )

    def plan(self, previous: Round | None, summary: Any) -> Round:
        saves, limit = self._job.program.state is not None, self._job.settings.max_supersteps
        if previous is None:
            context: dict[str, Any] = {"counters": {}, "warned": [], "layout": []}
            return Round(RUN, 0, context, is_superstep=True, can_checkpoint=saves, final=limit == 0)
        if previous.phase == AGREE:
            return Round(AGREE, previous.superstep, previous.context, final=True)
        if previous.phase == FAIL:
            raise ProgramError(previous.context["error"])
        if summary.syncing and summary.finished:
            error = (
                f"the peers' syncs do not match in superstep {previous.superstep}: {_named(summary.finished)} finished "
                f"while {_named(summary.syncing)} called sync(). All peers must sync equally often."
            )
            return Round(FAIL, previous.superstep, previous.context | {"error": error})

        warned = previous.context["warned"]
        notes = [note for note in dict.fromkeys(summary.notes) if note not in warned][: MAX_WARNINGS - len(warned)]
        context = {"counters": dict(summary.counters), "warned": warned + notes, "layout": summary.layout}
        superstep = previous.superstep + previous.is_superstep
        round = Round(RUN, superstep, context, active=self.partitions, messages=summary.messages)
        if summary.finished:
            agreed_schema(summary.layout)  # raises here, once, if the peers disagree
            round.phase = AGREE
        elif limit is not None and superstep >= limit:
            notes.append(f"stopped at the limit of {limit} supersteps, before the program had finished")
            round.phase = STOP
        else:
            round.is_superstep, round.can_checkpoint = True, saves
        round.notes = tuple(f"warning: {note}" for note in notes)
        return round

    def plan_repair(self, interrupted: Round, lost: Collection[int]) -> Round | None:
        return None

    def figures(self, round: Round) -> dict[str, Any]:
        counters = dict(sorted(round.context["counters"].items()))
        return {"compiled": False, "vertices": 0, "edges": 0, "aggregators": {}, "counters": counters}

    def abandon(self) -> None:
        for peer in self._peers:
            peer.abandon()
        deadline = time.monotonic() + CLEANUP_SECONDS
        for peer in self._peers:
            peer.join(max(0.0, deadline - time.monotonic()))


def _named(peers: list[int]) -> str:
    more = f" and {len(peers) - MAX_NAMED_PEERS} more" if len(peers) > MAX_NAMED_PEERS else ""
    return f"peer{'s' * (len(peers) > 1)} {', '.join(map(str, peers[:MAX_NAMED_PEERS]))}{more}"
