"""A task's listening socket and all its links, served by the one thread that calls `Endpoint.poll`."""

from __future__ import annotations

import contextlib
import hmac
import selectors
import socket
import time
from collections import deque
from typing import Any

from giraphy.engine.addresses import Address, is_loopback, listen
from giraphy.engine.network.connecting import STAGGER_SECONDS, Handshake, Search
from giraphy.engine.network.link import CLOSED, Link
from giraphy.job import Job

GREETING_SECONDS = 10
MAX_UNGREETED = 128
SILENCE_CHECK_SECONDS = 1.0


class Endpoint:
    def __init__(self, host: str, secret: bytes, encrypt: bool, ports: str | None = None, patience: float = 30) -> None:
        """A link is given up once the network has not carried it for `patience` seconds."""
        self._secret, self._encrypt, self._patience = secret, encrypt, patience
        self._listener = listen(host, ports)
        self.address = Address.of(self._listener, host)
        self._alarm, self._bell = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        for sock in (self._listener, self._alarm, self._bell):
            sock.setblocking(False)
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._selector.register(self._alarm, selectors.EVENT_READ)
        self._backlogged: deque[Link] = deque()
        self._links: dict[Link, float] = {}  # the open ones, each with when it was last known to be well
        self._searches: dict[Link, Search] = {}
        self._handshakes: dict[Handshake, Link | None] = {}  # with the link that it was dialled for
        self._known_ips: dict[Address, str] = {}
        self._next_silence_check = 0.0

    @classmethod
    def of(cls, job: Job, host: str, secret: bytes) -> Endpoint:
        # Long enough for a lost machine to show first as an expired session, and not as a fault of the network.
        return cls(host, secret, job.encrypt, job.ports, patience=2 * job.session_timeout + 4)

    def dial(self, address: Address) -> Link:
        """A link that can be sent on at once. If the connection cannot be made, `poll` reports it closed."""
        link = Link(self._want_write)
        known_ip = address.ips[0] if is_loopback(address.host) else self._known_ips.get(address)
        self._searches[link] = Search(address, known_ip, self._patience)
        self._try_next(link)
        return link

    def hang_up(self, link: Link) -> None:
        self._end_search(link)
        if link in self._links:
            del self._links[link]
            self._selector.unregister(link.socket)
        link.shut()

    def wake(self) -> None:
        """Make `poll` return, from any thread."""
        with contextlib.suppress(OSError):
            self._bell.send(b"!")

    def _want_write(self, link: Link) -> None:
        self._backlogged.append(link)
        self.wake()

    def poll(self, timeout: float) -> list[tuple[Link, Any]]:
        while self._backlogged:
            link = self._backlogged.popleft()
            if not link.closed:
                self._selector.modify(link.socket, selectors.EVENT_READ | selectors.EVENT_WRITE, link)
        events = []
        for key, ready in self._selector.select(min(timeout, STAGGER_SECONDS) if self._searches else timeout):
            link = key.data
            if type(link) is Link:
                if ready & selectors.EVENT_WRITE and link.flush():
                    self._selector.modify(link.socket, selectors.EVENT_READ, link)
                if ready & selectors.EVENT_READ and (message := link.receive()) is not None:
                    if message is CLOSED:
                        self.hang_up(link)
                    events.append((link, message))
            elif key.fileobj is self._alarm:
                self._alarm.recv(4096)
            elif key.fileobj is self._listener:
                self._accept()
            elif key.data in self._handshakes:  # another way to the same address may just have won
                self._advance(key.data)
        if self._handshakes:
            self._drop_loiterers()
        if self._searches or time.monotonic() > self._next_silence_check:
            for link in [*self._failed_searches(), *self._silent_links()]:
                self.hang_up(link)
                events.append((link, CLOSED))
        return events

    def _begin(self, sock: socket.socket, address: Address, link: Link | None, ip: str | None) -> Handshake:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Keyed for one listener, so that reaching another task of the job at that port is no success.
        key = hmac.digest(self._secret, b"listener " + address.token.encode(), "sha256")
        handshake = Handshake(sock, key, self._encrypt, ip)
        self._handshakes[handshake] = link
        self._selector.register(sock, selectors.EVENT_WRITE if link else selectors.EVENT_READ, handshake)
        return handshake

    def _accept(self) -> None:
        with contextlib.suppress(OSError):  # the caller may have hung up already
            self._begin(self._listener.accept()[0], self.address, None, None)

    def _try_next(self, link: Link) -> None:
        search = self._searches[link]
        if begun := search.connect_next():
            sock, ip = begun
            search.attempts[ip] = self._begin(sock, search.address, link, ip)

    def _advance(self, handshake: Handshake) -> None:
        dialled, ip = self._handshakes[handshake], handshake.dialled_ip or ""
        try:
            cipher = handshake.advance()
        except OSError as error:
            self._drop(handshake)
            if dialled:
                self._searches[dialled].fail(ip, error)
            return
        if cipher is None:
            self._selector.modify(handshake.socket, selectors.EVENT_READ, handshake)
            return
        del self._handshakes[handshake]
        link = dialled or Link(self._want_write)
        if dialled:
            self._known_ips[self._searches[link].address] = ip
            self._end_search(link)
        self._links[link] = time.monotonic()
        self._selector.modify(handshake.socket, selectors.EVENT_READ, link)
        link.open(handshake.socket, cipher)

    def _drop(self, handshake: Handshake) -> None:
        if handshake in self._handshakes:
            del self._handshakes[handshake]
            self._selector.unregister(handshake.socket)
            handshake.socket.close()

    def _end_search(self, link: Link) -> None:
        if search := self._searches.pop(link, None):
            for attempt in search.attempts.values():
                self._drop(attempt)

    def _drop_loiterers(self) -> None:
        callers = [each for each, dialled in self._handshakes.items() if not (dialled or each.is_credible)]
        for place, caller in enumerate(callers):
            if len(callers) - place <= MAX_UNGREETED and time.monotonic() - caller.began < GREETING_SECONDS:
                break
            self._advance(caller)  # user code that held the GIL may have kept this thread from the socket
            if not caller.is_credible:
                self._drop(caller)

    def _failed_searches(self) -> list[Link]:
        failed = []
        for link, search in self._searches.items():
            if search.is_refused or search.is_hopeless:
                link.is_refused, link.unreachable = search.is_refused, None if search.is_refused else search.why()
                failed.append(link)
            else:
                self._try_next(link)
        return failed

    def _silent_links(self) -> list[Link]:
        if (now := time.monotonic()) < self._next_silence_check:
            return []
        self._next_silence_check, silent = now + SILENCE_CHECK_SECONDS, []
        for link, well_at in self._links.items():
            # A link that has only been idle has had no acknowledgement for long either.
            if not (silence := link.seconds_unacknowledged()):
                self._links[link] = now
            elif min(silence, now - well_at) > self._patience:
                link.unreachable = f"nothing has been acknowledged for {self._patience:.0f} s"
                silent.append(link)
        return silent

    def close(self) -> None:
        for link in [*self._links, *self._searches]:
            self.hang_up(link)
        for handshake in list(self._handshakes):
            self._drop(handshake)
        for sock in (self._listener, self._alarm, self._bell):
            sock.close()
        self._selector.close()
