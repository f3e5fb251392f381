"""The bytes on a connection: a mutual handshake keyed by the job's secret, then frames, sealed if the job asks.

Reading is written as generators that yield the next buffer to fill, so that one thread can serve every socket.
"""

from __future__ import annotations

import hmac
import itertools
import os
import pickle
import struct
from collections.abc import Callable, Generator
from typing import Any, TypeAlias, TypeVar

import numpy as np

T = TypeVar("T")
Reading: TypeAlias = Generator[memoryview, None, T]

MAGIC = b"GRPHY\x01"
NONCE_BYTES = 32
PREFIX = struct.Struct("<QI")  # bytes of pickle, number of buffers after it
COPIED_BYTES = 16 << 10  # a smaller array costs less inside the pickle than as a buffer of its own
SEALED_BYTES = 1 << 24
TAG_BYTES = 16


class Stranger(ConnectionError):
    """The other end did not prove that it holds the job's secret."""


class Plain:
    def seal(self, pieces: list[memoryview]) -> list[memoryview]:
        return pieces

    def fill(self, buffer: memoryview) -> Reading[None]:
        if len(buffer):
            yield buffer


class Sealed(Plain):
    """AES-GCM, with a key for each direction and a counter as nonce, so nothing can be changed, repeated or moved."""

    def __init__(self, sending_key: bytes, receiving_key: bytes) -> None:
        from cryptography.hazmat.primitives.ciphers.aead import AESGCM

        self._sending, self._receiving = AESGCM(sending_key), AESGCM(receiving_key)
        self._sent, self._received = itertools.count(), itertools.count()

    def seal(self, pieces: list[memoryview]) -> list[memoryview]:
        return [
            memoryview(self._sending.encrypt(next(self._sent).to_bytes(12), piece[at : at + SEALED_BYTES], None))
            for piece in pieces
            for at in range(0, len(piece), SEALED_BYTES)
        ]

    def fill(self, buffer: memoryview) -> Reading[None]:
        from cryptography.exceptions import InvalidTag

        for at in range(0, len(buffer), SEALED_BYTES):
            part = buffer[at : at + SEALED_BYTES]
            sealed = yield from _take(len(part) + TAG_BYTES)
            try:
                part[:] = self._receiving.decrypt(next(self._received).to_bytes(12), sealed, None)
            except InvalidTag:
                raise Stranger("a frame was changed on its way") from None


def _take(count: int) -> Reading[bytes]:
    buffer = bytearray(count)
    yield memoryview(buffer)
    return bytes(buffer)


def _expect(wanted: bytes) -> Reading[None]:
    if not hmac.compare_digest((yield from _take(len(wanted))), wanted):
        raise Stranger("it does not hold the job's secret")


def handshake(
    secret: bytes, encrypt: bool, dialling: bool, write: Callable[[bytes], None], credible: Callable[[], None]
) -> Reading[Plain]:
    """Each end signs both nonces. The greeting is signed too: `credible` is called once it has proved good."""

    def sign(purpose: bytes, nonces: bytes) -> bytes:
        return hmac.digest(secret, purpose + bytes([encrypt]) + nonces, "sha256")

    own = os.urandom(NONCE_BYTES)
    if dialling:
        write(MAGIC + own + sign(b"greeting", own))
        nonces = own + (yield from _take(NONCE_BYTES))
        yield from _expect(sign(b"listener", nonces))
        write(sign(b"dialler", nonces))
    else:
        yield from _expect(MAGIC)
        theirs = yield from _take(NONCE_BYTES)
        yield from _expect(sign(b"greeting", theirs))
        credible()
        nonces = theirs + own
        write(own + sign(b"listener", nonces))
        yield from _expect(sign(b"dialler", nonces))
    if not encrypt:
        return Plain()
    outward, inward = sign(b"outward", nonces), sign(b"inward", nonces)
    return Sealed(outward, inward) if dialling else Sealed(inward, outward)


def encode(message: Any) -> list[memoryview]:
    """A frame, as pieces. Large arrays are not copied."""
    buffers: list[memoryview] = []

    def keep_inside(buffer: pickle.PickleBuffer) -> bool:
        raw = buffer.raw()
        if len(raw) >= COPIED_BYTES:
            buffers.append(raw)
        return len(raw) < COPIED_BYTES

    try:
        body = pickle.dumps(message, 5, buffer_callback=keep_inside)
    except (pickle.PicklingError, AttributeError):  # a class of the user's that has no importable name
        import cloudpickle

        buffers.clear()
        body = cloudpickle.dumps(message, 5, buffer_callback=keep_inside)
    sizes = struct.pack(f"<{len(buffers)}Q", *map(len, buffers)) if buffers else b""
    return [memoryview(PREFIX.pack(len(body), len(buffers))), memoryview(body + sizes), *buffers]


def decode(cipher: Plain) -> Reading[Any]:
    prefix = bytearray(PREFIX.size)
    yield from cipher.fill(memoryview(prefix))
    length, count = PREFIX.unpack(prefix)
    body = bytearray(length + 8 * count)
    yield from cipher.fill(memoryview(body))
    buffers = [np.empty(size, np.uint8) for size in struct.unpack_from(f"<{count}Q", body, length)] if count else []
    for buffer in buffers:
        yield from cipher.fill(buffer.data)
    return pickle.loads(body, buffers=buffers)
