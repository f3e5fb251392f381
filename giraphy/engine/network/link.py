"""One authenticated TCP connection. Any thread may send on it, also before it has been made."""

from __future__ import annotations

import itertools
import socket
import struct
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from giraphy.engine.network import wire

CLOSED = object()  # the message that stands for a link's end
QUEUE_BYTES = 32 << 20  # beyond this, `throttle` holds a sender back
PIECES_PER_WRITE = 512
TCP_INFO = struct.Struct("2xB53xI")  # of Linux's struct tcp_info: tcpi_retransmits, tcpi_last_ack_recv


class Link:
    def __init__(self, want_write: Callable[[Link], None]) -> None:
        self.closed = False
        self.is_refused = False  # the other machine says that the process is gone
        self.unreachable: str | None = None  # why the network does not carry it
        self.bytes_sent = 0
        self._want_write = want_write
        self._lock = threading.Condition(threading.Lock())
        self._cipher: wire.Plain | None = None
        self._early: list[memoryview] = []  # frames given before the handshake ended
        self._outgoing: deque[memoryview] = deque()
        self._queued = 0
        self._inbox: list[Any] = []

    @property
    def was_opened(self) -> bool:
        return self._cipher is not None

    def open(self, sock: socket.socket, cipher: wire.Plain) -> None:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._reader = self._read_all(cipher)
        self._space = next(self._reader)
        with self._lock:
            self.socket, self._cipher = sock, cipher
            self._queue(cipher.seal(self._early))
            self._early = []

    def send(self, message: Any) -> None:
        """Never waits. On a closed link the message is lost, as it would be a moment earlier."""
        self.send_frame(wire.encode(message))

    def send_frame(self, pieces: list[memoryview]) -> None:
        with self._lock:
            if self.closed:
                return
            if self._cipher is None:
                self._early += pieces
                self._queued += sum(map(len, pieces))
            else:
                self._queue(self._cipher.seal(pieces))

    def throttle(self, timeout: float) -> bool:
        """Wait for a slow receiver; False if it is still behind. Not for the polling thread."""
        with self._lock:
            return self._lock.wait_for(lambda: self.closed or self._queued <= QUEUE_BYTES, timeout)

    def _queue(self, pieces: list[memoryview]) -> None:
        was_empty = not self._outgoing
        self._outgoing.extend(pieces)
        self._queued = sum(map(len, pieces)) + (0 if was_empty else self._queued)
        if was_empty and not self._write():
            self._want_write(self)

    def _write(self) -> bool:
        """Write what the socket takes; True once nothing is left."""
        while self._outgoing:
            try:
                written = self.socket.sendmsg(itertools.islice(self._outgoing, PIECES_PER_WRITE))
            except OSError:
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

    def _read_all(self, cipher: wire.Plain) -> wire.Reading[None]:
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
        except OSError:
            return CLOSED
        return self._inbox.pop()

    def seconds_unacknowledged(self) -> float:
        """For how long the other machine has been silent, if bytes are being sent to it again and again.

        TCP would go on for a quarter of an hour. TCP_USER_TIMEOUT would also end a link whose receiver is only busy.
        """
        if sys.platform != "linux":
            return 0.0
        retransmits, silence = TCP_INFO.unpack(self.socket.getsockopt(socket.SOL_TCP, socket.TCP_INFO, TCP_INFO.size))
        return silence / 1000 if retransmits else 0.0

    def shut(self) -> None:
        with self._lock:
            self.closed, self._early = True, []
            self._outgoing.clear()
            if self.was_opened:
                self.socket.close()
            self._lock.notify_all()
