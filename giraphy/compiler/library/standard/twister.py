"""The Mersenne Twister (Matsumoto and Nishimura, 1998), and the keys that Python makes of its seeds."""

from __future__ import annotations

import math
import struct
from typing import Any

from giraphy.compiler.language.kinds import INT
from giraphy.compiler.language.registry import builds, by_kind, outlined, primitive, unchecked
from giraphy.compiler.language.values import Value
from giraphy.compiler.library.buffers import words_at
from giraphy.compiler.library.machine import allocate, copy_bytes, data, instruction, low_word, native, peek, poke
from giraphy.compiler.library.names import as_text
from giraphy.compiler.library.protocols import hash_of, index_of
from giraphy.compiler.library.translating import is_wide, mistyped, refuse, upto

SIZE, _REACH = 624, 397  # in 32-bit words
_LOW = 0xFFFFFFFF


def _unkeyed_state() -> bytes:
    words = [19650218]
    for at in range(1, SIZE):
        words.append((1812433253 * (words[-1] ^ words[-1] >> 30) + at) & _LOW)
    return struct.pack(f"{SIZE}I", *words)


_UNKEYED = _unkeyed_state()


@primitive
def _stirred(t: Any, previous: Value, multiplier: Value, word: Value, addend: Value) -> Value:
    """One of the 1,247 steps of seeding. Each waits for the last, so none may spend an instruction on a mask."""
    last, factor, old, extra = (t.resized(each, "i32") for each in (previous, multiplier, word, addend))
    folded = t.emit(f"xor i32 {t.emit(f'lshr i32 {last}, 30')}, {last}")
    mixed = t.emit(f"xor i32 {t.emit(f'mul i32 {folded}, {factor}')}, {old}")
    return Value(INT, t.emit(f"zext i32 {t.emit(f'add i32 {mixed}, {extra}')} to i64"))


@outlined
@unchecked
def seeded_state(key: int, length: int) -> int:
    """The address of the state for a key of so many 32-bit words."""
    state = allocate(4 * SIZE)
    copy_bytes(state, data(_UNKEYED), 4 * SIZE)
    word, at, place = peek(state, 0, "uint32"), 1, 0
    for _ in range(max(SIZE, length)):
        word = _stirred(word, 1664525, peek(state, at, "uint32"), peek(key, place, "uint32") + place)
        poke(state, at, word, "uint32")
        at, place = at + 1 if at + 1 < SIZE else 1, place + 1 if place + 1 < length else 0
    for later in range(at, SIZE):
        word = _stirred(word, 1566083941, peek(state, later, "uint32"), -later)
        poke(state, later, word, "uint32")
    for earlier in range(1, at):
        word = _stirred(word, 1566083941, peek(state, earlier, "uint32"), -earlier)
        poke(state, earlier, word, "uint32")
    poke(state, 0, 0x80000000, "uint32")
    return state


@unchecked
def twisted(state: int, at: int) -> int:
    """The next output. Python renews all the words at once, and one at a time comes to the same."""
    joined = peek(state, at, "uint32") & 0x80000000 | peek(state, at + 1 if at + 1 < SIZE else 0, "uint32") & 0x7FFFFFFF
    far = peek(state, at + _REACH if at + _REACH < SIZE else at + _REACH - SIZE, "uint32")
    word = far ^ joined >> 1 ^ -(joined & 1) & 0x9908B0DF
    poke(state, at, word, "uint32")
    word ^= word >> 11
    word ^= word << 7 & 0x9D2C5680
    word ^= word << 15 & 0xEFC60000
    return word ^ word >> 18


@builds
@by_kind
def key_of(seed: Any) -> tuple[int, int]:
    """An address, and a count of 32-bit words."""
    if isinstance(seed, str):
        text = as_text(seed)
        key, length = _digested(text.address, text.size)
    elif isinstance(seed, bytes):
        refuse("a seed of bytes does not compile: use an int or a str")
    elif is_wide(seed):
        key, length, size = allocate(32), 8, abs(seed)
        for at in upto(4):
            poke(key, at, low_word(size >> 64 * at))
    elif isinstance(seed, (int, float)):
        key, length = allocate(8), 2
        poke(key, 0, hash_of(seed) if isinstance(seed, float) else native("llvm.abs.i64", int, index_of(seed), False))
    else:
        mistyped()
    while length > 1 and not peek(key, length - 1, "uint32"):
        length -= 1
    return key, length


def _fractions_of_roots(degree: int, count: int) -> bytes:
    """SHA-512's constants: 64 bits after the point, of the first primes' roots."""
    primes = [n for n in range(2, 410) if all(n % factor for factor in range(2, math.isqrt(n) + 1))]
    roots = []
    for prime in primes[:count]:
        power, root = prime << 64 * degree, 1 << 69
        while (better := ((degree - 1) * root + power // root ** (degree - 1)) // degree) < root:
            root = better
        roots.append(root % 2**64)
    return struct.pack(f"{count}Q", *roots)


_FIRST_DIGEST, _ROUND_CONSTANTS = _fractions_of_roots(2, 8), _fractions_of_roots(3, 80)


def _turned(word: int, bits: int) -> int:
    return native("llvm.fshr.i64", int, word, word, bits)


@outlined
@unchecked
def _digested(text: int, size: int) -> tuple[int, int]:
    """Python takes the text and its SHA-512 as one number, with the most significant byte first."""
    padded_size, length = (size + 17 + 127) & -128, (size + 64 + 3) >> 2
    padded, key, digest, schedule = allocate(padded_size), allocate(size + 72), allocate(64), allocate(640)
    for at in range(padded_size):
        poke(padded, at ^ 7, peek(text, at, "uint8") if at < size else 0x80 if at == size else 0, "uint8")
    poke(padded, (padded_size >> 3) - 1, 8 * size)
    copy_bytes(digest, data(_FIRST_DIGEST), 64)
    for start in range(0, padded_size, 128):
        copy_bytes(schedule, padded + start, 128)
        _absorb(digest, schedule)
    for at in range(8):
        poke(key, at, peek(digest, 7 - at))
    for at in range(size + 4):
        byte = peek(text, size - 1 - at, "uint8") if at < size else 0
        if byte == 0xED and at and peek(text, size - at, "uint8") >= 0xA0:
            mistyped()  # a lone surrogate, which Python will not encode
        poke(key, 64 + at, byte, "uint8")
    return key, length


@unchecked
def _absorb(digest: int, schedule: int) -> None:
    """One block, as FIPS 180-4 has it and with its letters."""
    for at in range(16, 80):
        old, new = peek(schedule, at - 15), peek(schedule, at - 2)
        mixed = _turned(old, 1) ^ _turned(old, 8) ^ instruction("lshr", old, 7)
        mixed += _turned(new, 19) ^ _turned(new, 61) ^ instruction("lshr", new, 6)
        poke(schedule, at, mixed + peek(schedule, at - 16) + peek(schedule, at - 7))
    a, b, c, d, e, f, g, h = words_at(digest, 8)
    for at in range(80):
        first = h + (_turned(e, 14) ^ _turned(e, 18) ^ _turned(e, 41)) + (e & f ^ ~e & g)
        first += peek(data(_ROUND_CONSTANTS), at) + peek(schedule, at)
        second = (_turned(a, 28) ^ _turned(a, 34) ^ _turned(a, 39)) + (a & b ^ a & c ^ b & c)
        a, b, c, d, e, f, g, h = first + second, a, b, c, d + first, e, f, g
    for at in upto(8):
        poke(digest, at, peek(digest, at) + (a, b, c, d, e, f, g, h)[at])
