"""Flags, complex numbers, checksums and digests give Python's results."""

import binascii
import cmath
import enum
import hashlib
import math
import zlib

import numpy as np

from giraphy import Computation, Sum
from tests.compiler.probing import agrees, check


class Side(enum.Flag):
    TOP = 4
    LEFT = 1
    RIGHT = 2
    ACROSS = 3


class Mode(enum.IntFlag):
    RUN = 1
    READ = 4  # past a gap, which changes what ~ gives


PARTS = (0.0, -0.0, 1.0, -2.5, 0.7, 1e-3, 3.0, 41.3)
POINTS = [complex(real, imag) for real in PARTS for imag in PARTS]


def test_flags():
    def flags(self, vertex, messages):
        side, mode = Side(vertex.id + 2), Mode(vertex.id * 2 - 2)
        return (
            (side | Side.TOP, side & ~Side.LEFT, side ^ Side.ACROSS, ~side, Side.ACROSS in side, side is Side.TOP),
            (list(side), len(side), bool(side & Side.TOP), side.name, side.value, side == 4, f"{side} {side!r}"),
            (mode | 8, 1 | mode, True | mode, mode & ~1, ~mode, ~Mode.RUN, mode + 1, mode > 3, mode == 4, f"{mode}"),
            (list(Side), Side["ACROSS"], {side: mode}, [5, 6][mode & Mode.RUN], mode.bit_count(), Side(0)),
        )

    agrees(flags)


def test_complex_arithmetic():
    def arithmetic(self, vertex, messages):
        w, found = complex(vertex.id - 3, sum(messages) - 2), []
        for z in POINTS:
            found.append([z + w, 1 - z, z * w, 2.5 * z, z / w, -z.conjugate(), z**3, math.e**z, z * np.float64(2)])
            try:
                found.append([w / z, z**-2, z**0.5, z**w])
            except ZeroDivisionError:
                found.append([])
        return found, abs(w), w == 1, complex(3) == vertex.id, f"{w:.2f} {w}", {w, 1j}, complex("1-2j"), sum(POINTS)

    agrees(arithmetic)


def test_cmath():
    def functions(self, vertex, messages):
        found = []
        for point in POINTS:
            z = point * vertex.id if vertex.id > 1 else point
            found.append([cmath.exp(z), cmath.sqrt(z), cmath.rect(z.real, z.imag), cmath.sin(z), cmath.cos(z)])
            found.append([cmath.log(z), cmath.log(z, 2), cmath.log10(z), cmath.tanh(z)] if z else [])
            found.append([complex(*cmath.polar(z)), complex(cmath.isclose(z, 1, abs_tol=0.5), cmath.isfinite(z))])
        return found

    agrees(functions)


def test_what_only_python_holds_is_handed_over():
    def beyond(self, vertex, messages):
        if vertex.id < 3:
            return complex(1e308, vertex.id) * 10 if vertex.id == 1 else np.float64(vertex.id) * 1j
        return Mode(vertex.id << 40)

    agrees(beyond, hands_over=True)


def test_complex_values_messages_and_aggregators():
    class Phasors(Computation):
        turn = 0.6 + 0.8j
        message_type, combiner = complex, sum
        aggregators = {"field": Sum(complex, initial=0j)}

        def compute(self, vertex, messages):
            vertex.value = (sum(messages) + vertex.aggregated("field") + vertex.id) * self.turn
            if vertex.superstep < 3:
                vertex.aggregate("field", vertex.value / 7)
                vertex.send_to_neighbors(vertex.value)
            vertex.vote_to_halt()

    check(Phasors())


def test_checksums_and_digests():
    def hashes(self, vertex, messages):
        text = f"é{vertex.id}".encode() * (vertex.id - 1) ** 4
        state = hashlib.sha1(text)
        state.update(b"salt")
        long = hashlib.sha256(text)
        return (
            (zlib.crc32(text), binascii.crc32(text, -vertex.id), zlib.adler32(text), zlib.adler32(text, 77777)),
            (int(state.hexdigest(), 16) % 1009, int(hashlib.md5(text, usedforsecurity=False).hexdigest(), 16)),
            int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little") % 97,
            (int(long.hexdigest(), 16) % (vertex.id + 1000), int.from_bytes(long.digest(), "little") & 0xFFFFFFFF),
        )

    agrees(hashes)
