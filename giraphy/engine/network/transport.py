"""Authenticated TCP links, all read by the one thread that calls `Endpoint.poll`. Any thread may send."""

from __future__ import annotations

import contextlib
import itertools
import selectors
import socket
import threading
import time
from collections import deque
from typing import Any, TypeAlias

from giraphy.engine.network import wire

Address: TypeAlias = tuple[str, int]

CLOSED = object()  # the message that `poll` gives for a link that has ended
QUEUE_BYTES = 32 << 20  # beyond this, `Link.throttle` holds a sender back
GREETING_SECONDS = 10
MAX_UNGREETED = 128
PIECES_PER_WRITE = 512


class Link:
    def __init__(self, endpoint: Endpoint, sock: socket.socket, dialling: bool) -> None:
        sock.setblocking(False)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self.socket = sock
        self.error: OSError | None = None
        self.closed = False
        self.bytes_sent = 0
        self._endpoint = endpoint
        self._lock = threading.Condition(threading.Lock())
        self._cipher: wire.Plain | None = None
        self._early: list[memoryview] = []  # frames given before the handshake ended
        self._outgoing: deque[memoryview] = deque()
        self._queued = 0
        self._inbox: list[Any] = []
        self._reader = self._read_all(dialling)
        self._space = next(self._reader)

    def send(self, message: Any) -> None:
        """Never waits. On a closed link the message is lost, as it would be a moment earlier."""
        self.send_frame(wire.encode(message))

    def send_frame(self, pieces: list[memoryview]) -> None:
        with self._lock:
            if self._cipher is None:
                self._early += pieces
            else:
                self._queue(self._cipher.seal(pieces))

    def throttle(self, timeout: float) -> bool:
        """Wait for a slow receiver; False if it is still behind. Not for the polling thread."""
        with self._lock:
            return self._lock.wait_for(lambda: self.closed or self._queued <= QUEUE_BYTES, timeout)

    def _queue(self, pieces: list[memoryview]) -> None:
        if self.closed:
            return
        was_empty = not self._outgoing
        self._outgoing.extend(pieces)
        self._queued += sum(map(len, pieces))
        if was_empty and not self._write():
            self._endpoint.want_write(self)

    def _write(self) -> bool:
        """Write what the socket takes; True once nothing is left."""
        while self._outgoing:
            try:
                written = self.socket.sendmsg(itertools.islice(self._outgoing, PIECES_PER_WRITE))
            except OSError as error:
                if isinstance(error, ConnectionRefusedError):
                    self.error = error
                return False  # a lasting error shows as the end of the stream, where the link is closed
            self._queued -= written
            self.bytes_sent += written
            while self._outgoing and written >= len(self._outgoing[0]):
                written -= len(self._outgoing.popleft())
            if written:
                self._outgoing[0] = self._outgoing[0][written:]
        return True

    def flush(self) -> bool:
        with self._lock:
            done = self._write()
            self._lock.notify_all()
            return done

    def _write_raw(self, data: bytes) -> None:
        with self._lock:
            self._queue([memoryview(data)])

    def _read_all(self, dialling: bool) -> wire.Reading[None]:
        endpoint = self._endpoint
        cipher = yield from wire.handshake(
            endpoint.secret, endpoint.encrypt, dialling, self._write_raw, lambda: endpoint.greeted(self)
        )
        with self._lock:
            self._cipher = cipher
            self._queue(cipher.seal(self._early))
            self._early = []
        while True:
            self._inbox.append((yield from wire.decode(cipher)))

    def receive(self) -> Any:
        """The next whole message, None if there is none yet, or CLOSED."""
        try:
            while not self._inbox:
                count = self.socket.recv_into(self._space)
                if not count:
                    return CLOSED
                self._space = self._space[count:] if count < len(self._space) else next(self._reader)
        except BlockingIOError:
            return None
        except OSError as error:
            self.error = self.error or error
            return CLOSED
        return self._inbox.pop()

    def shut(self) -> None:
        with self._lock:
            self.closed = True
            self._outgoing.clear()
            self.socket.close()
            self._lock.notify_all()


class Endpoint:
    def __init__(self, host: str, secret: bytes, encrypt: bool) -> None:
        self.secret, self.encrypt = secret, encrypt
        family, *_, place = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)[0]
        self._listener = socket.create_server((str(place[0]), 0), family=family, backlog=1024)
        self.address: Address = (host, self._listener.getsockname()[1])
        self._alarm, self._bell = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        for sock in (self._listener, self._alarm, self._bell):
            sock.setblocking(False)
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._selector.register(self._alarm, selectors.EVENT_READ)
        self._backlogged: deque[Link] = deque()
        self._ungreeted: dict[Link, float] = {}

    def dial(self, address: Address) -> Link:
        """A link that can be sent on at once. If the connection cannot be made, `poll` reports it closed."""
        family, *_, place = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)[0]
        sock = socket.socket(family)
        sock.setblocking(False)
        sock.connect_ex(place)
        return self._adopt(sock, dialling=True)

    def _adopt(self, sock: socket.socket, dialling: bool) -> Link:
        link = Link(self, sock, dialling)
        self._selector.register(sock, selectors.EVENT_READ, link)
        return link

    def hang_up(self, link: Link) -> None:
        if not link.closed:
            self._selector.unregister(link.socket)
            self._ungreeted.pop(link, None)
            link.shut()

    def wake(self) -> None:
        """Make `poll` return, from any thread."""
        with contextlib.suppress(OSError):
            self._bell.send(b"!")

    def want_write(self, link: Link) -> None:
        self._backlogged.append(link)
        self.wake()

    def greeted(self, link: Link) -> None:
        self._ungreeted.pop(link, None)

    def poll(self, timeout: float) -> list[tuple[Link, Any]]:
        while self._backlogged:
            link = self._backlogged.popleft()
            if not link.closed:
                self._selector.modify(link.socket, selectors.EVENT_READ | selectors.EVENT_WRITE, link)
        events = []
        for key, ready in self._selector.select(timeout):
            link = key.data
            if key.fileobj is self._alarm:
                self._alarm.recv(4096)
            elif link is None:
                self._accept()
            else:
                if ready & selectors.EVENT_WRITE and link.flush():
                    self._selector.modify(link.socket, selectors.EVENT_READ, link)
                if ready & selectors.EVENT_READ and (message := link.receive()) is not None:
                    if message is CLOSED:
                        self.hang_up(link)
                    events.append((link, message))
        if self._ungreeted:
            self._drop_loiterers()
        return events

    def _accept(self) -> None:
        with contextlib.suppress(OSError):  # the caller may have hung up already
            link = self._adopt(self._listener.accept()[0], dialling=False)
            self._ungreeted[link] = time.monotonic()

    def _drop_loiterers(self) -> None:
        for link, since in list(self._ungreeted.items()):
            if len(self._ungreeted) <= MAX_UNGREETED and time.monotonic() - since < GREETING_SECONDS:
                break
            # This thread may have been kept from the socket, by user code that held the GIL: look once more.
            if link.receive() is CLOSED or link in self._ungreeted:
                self.hang_up(link)

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            if key.data:
                self.hang_up(key.data)
        for sock in (self._listener, self._alarm, self._bell):
            sock.close()
        self._selector.close()
