"""A worker's network: orders from the master, and blocks to and from other workers.

The main thread serves the sockets whenever it waits for anything, so no thread is woken only to pass a message on.
"""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from giraphy.engine.addresses import cannot_reach
from giraphy.engine.coordination.coordinator import Task
from giraphy.engine.network.link import CLOSED, Link
from giraphy.engine.network.packing import for_the_wire
from giraphy.engine.network.transport import Endpoint
from giraphy.engine.network.wire import encode
from giraphy.engine.protocol import Handover, Hello, Layout, LinkBroke, Mail, Order, Report, Serial, SideMail, Survey
from giraphy.engine.spill import Spilled, Spiller, resident
from giraphy.rounds import Block, Inbox

REDIAL_SECONDS = 0.2


class Superseded(Exception):
    """A newer order has come."""


def _read(blocks: dict[int, Block | Spilled]) -> Inbox:
    return [(sender, resident(blocks[sender])) for sender in sorted(blocks)]


class SideChannel:
    """The Channel of one timeline."""

    def __init__(self, post: Post, timeline: Serial) -> None:
        self._post, self._timeline = post, timeline
        self._lock = threading.RLock()
        self._handlers: dict[int, Callable[[int, Block], None]] = {}
        self._early: dict[int, list[tuple[int, Block]]] = {}

    def send(self, sender: int, receiver: int, block: Block) -> None:
        self._post.send_to_owner(receiver, SideMail(self._timeline, sender, receiver, block))

    def listen(self, receiver: int, handler: Callable[[int, Block], None]) -> None:
        with self._lock:
            self._handlers[receiver] = handler
            for sender, block in self._early.pop(receiver, []):
                handler(sender, block)

    def deliver(self, mail: SideMail) -> None:
        with self._lock:
            if handler := self._handlers.get(mail.receiver):
                handler(mail.sender, mail.block)
            else:
                self._early.setdefault(mail.receiver, []).append((mail.sender, mail.block))


class Post:
    def __init__(self, task: Task, on_survey: Callable[[Survey], Any], on_view: Callable[[], None]) -> None:
        self.endpoint = Endpoint.of(task.job, task.host, task.secret)
        self.layout: Layout | None = None
        self.orders: deque[Order] = deque()
        self.handovers: dict[Serial, list[Handover]] = {}
        self.group_reports: dict[Serial, list[Report]] = {}
        self.cut_off_from: set[str] = set()
        self.send_seconds = 0.0
        self.block_bytes = 0  # of the frames of blocks so far, whether or not they have left yet
        self._counting = threading.Lock()
        self.spiller = Spiller(task.scratch, task.job.memory)
        self._task, self._on_survey, self._on_view = task, on_survey, on_view
        self._view = task.coordinator.view
        self._master: Link | None = None
        self._master_epoch = 0
        self._dial_after = self._probe_after = 0.0
        self._probes: dict[Link, str] = {}
        self._links: dict[str, Link] = {}
        self._bytes_on_old_links = 0
        self._mailbox: dict[tuple[Serial, int, int], dict[int, Block | Spilled]] = {}
        self._channels: dict[Serial, SideChannel] = {}
        self._to_self: deque[Any] = deque()
        task.coordinator.listeners.append(self.endpoint.wake)
        on_view()

    def serve_until(self, condition: Callable[[], Any]) -> None:
        while not condition():
            if self._task.coordinator.view is not self._view or self._master is None:
                self._follow_master()
            if self.cut_off_from:
                self._probe()
            for link, message in self.endpoint.poll(REDIAL_SECONDS):
                self._dispatch(link, message)
            while self._to_self:
                self._dispatch(None, self._to_self.popleft())

    def wait_for(self, condition: Callable[[], Any]) -> None:
        """What a worker waits for may never come. Then another has died, and the master sends a new order."""
        self.serve_until(lambda: self.orders or condition())
        if self.orders:
            raise Superseded

    def _follow_master(self) -> None:
        view = self._task.coordinator.view
        if view is not self._view:
            self._view = view
            self._on_view()
        if self._master and view.epoch != self._master_epoch:
            self.endpoint.hang_up(self._master)  # from here on, a deposed master is not heard
            self._master = None
        if self._master is None and view.master_address and view.master in view.members:
            if view.epoch == self._master_epoch and time.monotonic() < self._dial_after:
                return
            self._dial_after, self._master_epoch = time.monotonic() + REDIAL_SECONDS, view.epoch
            self._master = self.endpoint.dial(view.master_address)
            self._master.send(Hello(self._task.name, self.endpoint.address))

    def _probe(self) -> None:
        """A worker that died with the master must not hold up the election, so find out who is dead."""
        if self.layout and time.monotonic() > self._probe_after:
            self._probe_after = time.monotonic() + REDIAL_SECONDS
            for peer in self.cut_off_from.intersection(self._view.members).difference(self._probes.values()):
                self._probes[self.endpoint.dial(self.layout.addresses[peer])] = peer

    def _dispatch(self, link: Link | None, message: Any) -> None:
        kind = type(message)
        if kind is Mail:
            self._file(message)
        elif kind is Order and link is self._master:
            self.orders.append(message)
        elif kind is Survey and link is self._master:
            self.tell_master(self._on_survey(message))
        elif kind is SideMail and (self.layout is None or message.timeline >= self.layout.timeline):
            self.channel(message.timeline).deliver(message)
        elif kind is Handover:
            self.handovers.setdefault(message.serial, []).append(message)
        elif kind is Report:
            self.group_reports.setdefault(message.serial, []).append(message)
        elif message is CLOSED and link:
            self._on_closed(link)

    def _on_closed(self, link: Link) -> None:
        suspect, epoch = self._probes.pop(link, None), self._view.epoch
        if link is self._master:
            suspect, epoch, self._master = self._view.master, self._master_epoch, None
            if link.unreachable:
                self._drop_out(link.unreachable)
        if suspect and link.is_refused:
            # Its host says that nothing listens there, so there is no need to wait for its session to expire.
            self._task.coordinator.start("evict", suspect, epoch)
        for peer, peer_link in self._links.items():
            if link is peer_link and self.layout:
                self.cut_off_from.add(peer)
                why, address = link.unreachable, self.layout.addresses[peer]
                complaint = why and cannot_reach(self._task.host, peer, address, why)
                self.tell_master(LinkBroke(self.layout.timeline, peer, complaint, link.was_opened))

    def _drop_out(self, why: str) -> None:
        """Unless the master cannot be reached because it is gone."""
        task, view = self._task, self._task.coordinator.view
        if view.epoch == self._master_epoch and view.master in view.members and view.master_address:
            complaint = cannot_reach(task.host, f"the master, {view.master},", view.master_address, why)
            task.coordinator.withdraw(complaint)

    def tell_master(self, message: Any) -> None:
        """With no master the message is lost, and the next one asks again."""
        if link := self._master:
            link.send(message)

    def adopt(self, layout: Layout) -> None:
        """Dial every worker of the layout. A broken link has lost blocks, so only a new timeline may mend it."""
        new_timeline = self.layout is None or layout.timeline != self.layout.timeline
        self.layout = layout
        while self._probes:
            self.endpoint.hang_up(self._probes.popitem()[0])
        for peer, link in list(self._links.items()):
            if peer not in layout.addresses or link.closed and new_timeline:
                self.endpoint.hang_up(link)
                self._bytes_on_old_links += self._links.pop(peer).bytes_sent
                self.cut_off_from.discard(peer)
        for peer, address in layout.addresses.items():
            if peer != self._task.name and peer not in self._links:
                self._links[peer] = self.endpoint.dial(address)
        for timeline in [timeline for timeline in self._channels if timeline < layout.timeline]:
            del self._channels[timeline]

    @property
    def bytes_sent(self) -> int:
        return self._bytes_on_old_links + sum(link.bytes_sent for link in self._links.values())

    def channel(self, timeline: Serial) -> SideChannel:
        if timeline not in self._channels:
            self._channels[timeline] = SideChannel(self, timeline)
        return self._channels[timeline]

    def send(self, worker: str, message: Any) -> None:
        if worker == self._task.name:
            self._to_self.append(message)
            self.endpoint.wake()
        elif link := self._links.get(worker):
            link.send(message)

    def send_to_owner(self, unit: int, message: Any) -> None:
        assert self.layout
        self.send(self.layout.owners[unit], message)

    def send_blocks(self, number: int, blocks: Iterable[tuple[int, int, Block]]) -> None:
        """(sender, receiver, block), to be read in round `number`. Those that stay on this worker are not copied."""
        assert self.layout
        timeline, owners = self.layout.timeline, self.layout.owners
        by_worker: dict[str, list[tuple[int, int, Block]]] = {}
        for item in blocks:
            by_worker.setdefault(owners[item[1]], []).append(item)
        self._file(Mail(timeline, number, by_worker.pop(self._task.name, [])))
        if by_worker:
            started, size, addresses = time.perf_counter(), 0, self.layout.addresses
            for worker, items in by_worker.items():
                # Within one machine, a copy costs less than packing.
                is_far = addresses[worker].host != self.endpoint.address.host
                frame = encode(Mail(timeline, number, [(*item[:2], for_the_wire(item[2], is_far)) for item in items]))
                size += sum(map(len, frame))
                self._links[worker].send_frame(frame)
            with self._counting:
                self.block_bytes += size
                self.send_seconds += time.perf_counter() - started

    def throttle(self) -> None:
        """Hold a pool thread back while any receiver is far behind, unless that may be because it is dead."""
        started = time.perf_counter()
        for link in list(self._links.values()):
            while not link.throttle(0.1) and not self.orders:
                pass
        self.send_seconds += time.perf_counter() - started

    def _file(self, mail: Mail) -> None:
        # Filed by sender, so a block that a replay sends again replaces itself.
        spill = mail.blocks and self.spiller.is_tight()
        for sender, receiver, block in mail.blocks:
            kept = self.spiller.put(block) if spill else block
            self._mailbox.setdefault((mail.timeline, mail.number, receiver), {})[sender] = kept

    def file_inbox(self, number: int, unit: int, inbox: Inbox) -> None:
        assert self.layout
        self._file(Mail(self.layout.timeline, number, [(sender, unit, block) for sender, block in inbox]))

    def count(self, number: int, unit: int) -> int:
        assert self.layout
        return len(self._mailbox.get((self.layout.timeline, number, unit), ()))

    def take_inbox(self, number: int, unit: int) -> Inbox:
        assert self.layout
        blocks = self._mailbox.pop((self.layout.timeline, number, unit), None)
        return _read(blocks) if blocks else []

    def copy_inbox(self, number: int, unit: int) -> Callable[[], Inbox]:
        """As it is now, though spilled blocks are read only when the result is called."""
        assert self.layout
        blocks = dict(self._mailbox.get((self.layout.timeline, number, unit), {}))
        return lambda: _read(blocks)

    def forget_before(self, number: int) -> None:
        assert self.layout
        for key in list(self._mailbox):
            if key[:2] < (self.layout.timeline, number):
                del self._mailbox[key]
