"""Making a connection without ever waiting: the handshake on one socket, and the search for a way to an address."""

from __future__ import annotations

import errno
import os
import socket
import threading
import time
from collections import deque

from giraphy.engine.addresses import Address, family_of, resolve
from giraphy.engine.network import wire

STAGGER_SECONDS = 0.25  # before the next address is tried beside those under way, as in RFC 8305


class Handshake:
    """Its few bytes always fit a new socket's buffer."""

    def __init__(self, sock: socket.socket, key: bytes, encrypt: bool, dialled_ip: str | None = None) -> None:
        sock.setblocking(False)
        self.socket, self.dialled_ip, self.began = sock, dialled_ip, time.monotonic()
        self.is_credible = False  # the other end's first words were signed
        self._steps = wire.handshake(key, encrypt, dialled_ip is not None, sock.sendall, self._believe)
        self._space = None if dialled_ip else next(self._steps)

    @property
    def is_connected(self) -> bool:
        return self._space is not None

    def _believe(self) -> None:
        self.is_credible = True

    def advance(self) -> wire.Plain | None:
        """When the socket is ready. Gives the cipher once both ends are proved, or raises OSError."""
        if self._space is None:
            if code := self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(code, os.strerror(code))
            self._space = next(self._steps)
        try:
            while count := self.socket.recv_into(self._space):
                self._space = self._space[count:] if count < len(self._space) else next(self._steps)
        except BlockingIOError:
            return None
        except StopIteration as proved:
            cipher: wire.Plain = proved.value
            return cipher
        raise wire.Stranger("something else answers there")


class Search:
    """Tries an address's ips in turn, then those that its name has here, again and again until patience ends."""

    def __init__(self, address: Address, known_ip: str | None, patience: float) -> None:
        self.address = address
        self.attempts: dict[str, Handshake] = {}
        self.is_refused = False  # where it used to answer, so its process is gone
        self._known_ip, self._patience = known_ip, patience
        self._ips = deque([known_ip] if known_ip else address.ips)
        self._needs_lookup = not known_ip
        self._causes: dict[str, str] = {}
        self._clock = self._next_try = time.monotonic()

    def connect_next(self) -> tuple[socket.socket, str] | None:
        """A socket that has begun to connect, if it is time for another."""
        now = time.monotonic()
        if not any(attempt.is_connected for attempt in self.attempts.values()):  # its process may just be busy
            self._patience -= min(now - self._clock, 1)  # a longer gap means that this one was
        self._clock = now
        if now < self._next_try:
            return None
        self._next_try = now + STAGGER_SECONDS
        if self._needs_lookup and self._causes.keys() >= set(self.address.ips):
            self._needs_lookup = False
            threading.Thread(target=self._look_up, daemon=True).start()  # a dead name server takes half a minute
        for _ in range(len(self._ips)):
            self._ips.rotate(-1)
            if (ip := self._ips[-1]) not in self.attempts and (sock := self._connect(ip)):
                return sock, ip
        return None

    def _look_up(self) -> None:
        self._ips.extend([ip for ip in resolve(self.address.host) if ip not in self.address.ips])

    def _connect(self, ip: str) -> socket.socket | None:
        self._causes.setdefault(ip, "no answer")
        sock = None
        try:
            sock = socket.socket(family_of(ip))
            sock.setblocking(False)
            if (code := sock.connect_ex((ip, self.address.port))) not in (0, errno.EINPROGRESS):
                raise OSError(code, os.strerror(code))
            return sock
        except OSError as error:
            if sock:
                sock.close()
            self.fail(ip, error)
            return None

    def fail(self, ip: str, error: OSError) -> None:
        self.attempts.pop(ip, None)
        self._causes[ip] = (error.strerror or str(error)).lower()
        self.is_refused |= ip == self._known_ip and isinstance(error, ConnectionRefusedError)

    @property
    def is_hopeless(self) -> bool:
        return self._patience < 0

    def why(self) -> str:
        return "; ".join(f"{ip}: {cause}" for ip, cause in self._causes.items()) or "its name does not resolve"
