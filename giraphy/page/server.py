"""Serves the page to whoever has the token in its link. It has one route, and changes nothing."""

from __future__ import annotations

import hmac
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_MOST_CONNECTIONS = 32
_TIMEOUT_SECONDS = 5.0


def serve(
    listener: socket.socket, host: str, secret: bytes, snapshot: Callable[[], dict[str, Any]]
) -> tuple[str, Callable[[], None]]:
    """Start serving `snapshot()`, a job's record, which is called from other threads. Returns the link, and `close`."""
    # Links end up in terminals and browser histories, so the token must not give the secret away.
    token = hmac.new(secret, b"job page", "sha256").hexdigest()[:32]
    places, closed = threading.Semaphore(_MOST_CONNECTIONS), threading.Event()

    def answer(connection: socket.socket, address: Any) -> None:
        from giraphy.page.request import Handler  # most jobs end before anyone looks

        try:
            with connection, suppress(OSError):
                connection.settimeout(_TIMEOUT_SECONDS)
                Handler(connection, address, token, snapshot)
        finally:
            places.release()

    def accept() -> None:
        while not closed.is_set():
            try:
                connection, address = listener.accept()
            except OSError:  # closed, or out of descriptors for now
                closed.wait(0.1)
                continue
            if places.acquire(blocking=False):
                threading.Thread(target=answer, args=(connection, address), name="page request", daemon=True).start()
            else:
                connection.close()

    def close() -> None:
        closed.set()
        with suppress(OSError):
            listener.shutdown(socket.SHUT_RDWR)  # closing alone does not wake `accept`
        listener.close()

    threading.Thread(target=accept, name="page", daemon=True).start()
    authority = f"[{host}]" if ":" in host else host
    return f"http://{authority}:{listener.getsockname()[1]}/?token={token}", close
