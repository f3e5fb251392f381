"""The checksums of `zlib` and `binascii`, and `hashlib`'s digests, which Python works out."""

from __future__ import annotations

import binascii
import hashlib
import struct
import zlib
from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, stands_for, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.dicts import pairs_of
from giraphy.compiler.library.machine import data, low_word, peek
from giraphy.compiler.library.strings.characters import byte
from giraphy.compiler.library.translating import give_up, mistyped

_ONES = 0xFFFFFFFF
_CRC_STEPS = struct.pack("256I", *(zlib.crc32(bytes([octet]), _ONES) ^ _ONES for octet in range(256)))
_ADLER_PRIME = 65521
_DIGEST = "giraphy.compiler.escapes:digest"


@by_kind
def _content(given: Any) -> Any:
    return given if isinstance(given, bytes) else give_up("something other than bytes is hashed")


@by_kind
def _start(value: Any) -> int:
    return low_word(value.__index__()) & _ONES if isinstance(value, int) else mistyped()


@stands_for(zlib.crc32, binascii.crc32)
@unchecked
def _crc32(content: Any, value: Any = 0, /) -> int:
    content, crc = _content(content), _start(value) ^ _ONES
    for at in range(content.size):
        crc = peek(data(_CRC_STEPS), (crc ^ byte(content, at)) & 0xFF, "uint32") ^ crc >> 8
    return crc ^ _ONES


@stands_for(zlib.adler32)
@unchecked
def _adler32(content: Any, value: Any = 1, /) -> int:
    content, start = _content(content), _start(value)
    low, high = start & 0xFFFF, start >> 16
    if low >= _ADLER_PRIME or high >= _ADLER_PRIME:
        give_up("adler32 starts from a number that is no checksum")
    for at in range(content.size):
        low = (low + byte(content, at)) % _ADLER_PRIME
        high = (high + low) % _ADLER_PRIME
    return high << 16 | low


class Hash:
    """It keeps all that it is given, for one call into Python."""

    @builds
    def __init__(self, algorithm: str, content: Any, options: Any) -> None:
        self.algorithm, self.content, self.options = algorithm, _content(content), options

    def update(self, content: Any, /) -> None:
        self.content += _content(content)

    def copy(self) -> Any:
        return Hash(self.algorithm, self.content, self.options)

    def digest(self) -> bytes:
        return flat.in_python(_DIGEST, bytes, self.algorithm, self.content, self.options, False)

    def hexdigest(self) -> str:
        return flat.in_python(_DIGEST, str, self.algorithm, self.content, self.options, True)


def _constructor(algorithm: str) -> Any:
    def new(content: Any = b"", /, **options: Any) -> Any:
        return Hash(algorithm, content, pairs_of(options))

    return new


for _name in "md5 sha1 sha224 sha256 sha384 sha512 sha3_224 sha3_256 sha3_384 sha3_512 blake2b blake2s".split():  # noqa: SIM905
    stands_for(getattr(hashlib, _name))(_constructor(_name))
