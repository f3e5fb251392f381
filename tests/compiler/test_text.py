"""Text, bytes and names in compiled code, against Python's own."""

import enum
import math
import random
import string
import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from giraphy import Computation, VertexId
from giraphy.algorithms.wcc import WeakComponents
from giraphy.testing import Simulation
from tests.compiler.probing import NAMED_EDGES, agrees, check, probe

TEXTS = [
    "",
    "a",
    "ab",
    "aXbXXc",
    "  two  words\t",
    "Émile é",
    "日本語 の\u3000本",
    "a😀b😀",
    "x\r\ny\n\nz\u2028",
    "-12",
    "It's",
]
TEXTS += ["Title Case", "UPPER 1", "ß\x1c", "\ud800x", "aaa", "a\0"]
PARTS = ["", "a", "X", "aa", "é", "😀", " ", "本"]
BOUNDS = [-99, -2, -1, 0, 1, 3, 99]
ONE_EDGE = [(1, 2, 1.0)]


def test_text_is_a_sequence_of_characters():
    def sequence(self, vertex, messages):
        found = []
        for text in TEXTS:
            found.append([text[start:stop:step] for start in BOUNDS for stop in BOUNDS for step in (1, 2, -1, -3)])
            found.append([*text, *reversed(text), text[1:], text * 2, -1 * text, text + "é", str(len(text[1:]))])
            found.append([chr(ord(each) + 1) for each in text] + [text[at] for at in range(-len(text), len(text))])
            found.append([text.center(9, "é"), text.center(8), text.ljust(4), text.rjust(5, "0"), text.zfill(6)])
            found.append(["é".join(text), "".join(part for part in PARTS), text.join([]), text.join(("", "", ""))])
            try:
                found.append([text[3]])
            except IndexError:
                found.append([string.digits[len(text)]])
        return found

    agrees(sequence, ONE_EDGE)


def test_searching():
    def searches(self, vertex, messages):
        found = []
        for text in TEXTS:
            for part in PARTS:
                found += [part in text, text.find(part), text.count(part), text.startswith(("Z", part))]
                for start in BOUNDS:
                    for end in BOUNDS:
                        found += [text.find(part, start, end), text.rfind(part, start, end)]
                        found += [text.count(part, start, end), text.endswith(part, start, end)]
                try:
                    found.append(text.rindex(part))
                except ValueError:
                    found.append(-5)
        return found

    agrees(searches, ONE_EDGE)


def test_cutting():
    def cuts(self, vertex, messages):
        found = []
        for text in TEXTS:
            found += [text.splitlines(), text.splitlines(keepends=True), [text.strip(), text.lstrip(), text.rstrip()]]
            for most in range(-1, 3):
                found += [text.split(maxsplit=most), text.rsplit(None, most)]
                for part in PARTS:
                    found.append([text.replace(part, "<é>", most), text.strip(part + "b")])
                    found.append([text.removeprefix(part), text.removesuffix(part)])
                    try:
                        found += [text.split(part, most), text.rsplit(part, most)]
                        found.append([*text.partition(part), *text.rpartition(part)])
                    except ValueError:
                        found.append("no separator".split())  # noqa: SIM905
        return found

    agrees(cuts, ONE_EDGE)


def test_cases_and_classes():
    def letters(self, vertex, messages):
        table = str.maketrans("ab", "ba", "X")
        return [
            (
                (t.lower(), t.upper(), t.title(), t.capitalize(), t.swapcase(), t.casefold(), string.capwords(t)),
                (t.isalpha(), t.isalnum(), t.isdigit(), t.isspace(), t.islower(), t.isupper(), t.istitle()),
                (
                    t.isascii(),
                    t.isprintable(),
                    t.isidentifier(),
                    t.expandtabs(4),
                    t.translate(table),
                    repr(t),
                    ascii(t),
                ),
            )
            for t in TEXTS + [chr(code) for code in range(128)]
        ]

    agrees(letters, ONE_EDGE)


def _floats(count):
    seeded = random.Random(1)
    found = [0.0, -0.0, math.inf, -math.inf, math.nan, 5e-324, 1e22, 0.125, 2.5, 2.675, 0.1 + 0.2, -0.001, 999.9999]
    found += [2.0**power for power in range(-30, 64)]
    found += [math.nextafter(10.0**power, to) for power in range(-9, 18) for to in (0, 10.0**power, math.inf)]
    for _ in range(count):
        size = seeded.uniform(-1, 1) * 10 ** seeded.randint(-9, 17)
        found += [size, round(size, seeded.randint(0, 9)), struct.unpack("f", struct.pack("f", size))[0]]
    return found


FLOATS = _floats(300)
INTS = [0, 1, -1, 7, -42, 255, 999, 1000, -123456, 1234567, 2**53 + 1, 2**63 - 1, -(2**63)]
NUMERALS = [
    "",
    "0",
    "-0",
    "+7",
    "007",
    " 12\n",
    "1_000",
    "1__0",
    "-",
    ".",
    "1.",
    ".5",
    "-1.25",
    "1.2.3",
    "1e3",
    "abc",
    "ff",
]
NUMERALS += ["0x1F", "nan", "-Inf", "١٢", "9223372036854775807", "0.1234567890123456789", "1@", "1`", "1[", "1:", "1Z"]


def test_floats_are_written_digit_for_digit():
    def floats(self, vertex, messages):
        return [
            f"{x} {x:.2f} {x:.0f} {x:+,.3f} {x:012.1%} {x:^30} {x:.20f} {x:f} {x:.3g} {float(f'{x:.4f}')!r}"
            for x in FLOATS
        ]

    agrees(floats, ONE_EDGE)


def test_integers_are_written_and_read():
    def integers(self, vertex, messages):
        found = []
        for n in INTS:
            found.append(f"{n} {n:03d} {n:>8} {n:,} {n:*^+9} {n:_b} {n:#010X} {n: d} {n:.1f} {n:09,} {n:{vertex.id}}")
            found.append(f"{bin(n)} {oct(n)} {hex(n)} {n * 31 & 0xFFFFFFFFFFFFFFFF:016x} {n > 0} {n > 0:>3} {n:<04}")
        for text in NUMERALS:
            for base in (10, 36 if len(text) < 9 else 10, 0, 1):
                try:
                    found.append(str(int(text, base)))
                except ValueError:
                    found.append("no int")
            try:
                found.append(str(float(text)))
            except ValueError:
                found.append("no float")
        return found

    agrees(integers, ONE_EDGE)


class Colour(enum.StrEnum):
    RED = "red"
    ANN = "ann"


class Pair(NamedTuple):
    left: int
    right: str


@dataclass
class Point:
    x: float
    tag: str | None = None


class Shy:
    def __repr__(self):
        return "shy"


def test_templates_and_containers():
    def shown(self, vertex, messages):
        n, x, text = vertex.id, vertex.id / 8, "é" * vertex.id
        maybe = None if n % 2 else x
        return [
            "%d|%5s|%-5s|%.1s|%r|%05.1f|%+d|%x|%%|%i|%e" % (n, text, text, text, text, x, n, n * 99, x, x),  # noqa: UP031
            "%s" % maybe + "%(a)s" % {"a": n} + "%.3d" % n,  # noqa: UP031
            "{} {:>4} {k!r:^9} {{}}".format(n, text, k=text) + "{1.left}{0}".format(n, Pair(n, text)),  # noqa: UP030, UP032
            "{0[1]}".format((n, x)) + TEMPLATES[n % 2].format(n, x=x),  # noqa: UP030, UP032
            str([(n, x), (n,), ()]) + str({text: [maybe, True]}) + str(sorted(messages)) + str(tuple(messages)),
            f"{ {n} } {set()} {frozenset([n])} {range(n)} { {n: x}.items() } {Pair(n, text)} {Point(x)} {[Shy()]}",
            f"{Colour.RED} {Colour.RED!r} {Colour.RED:>{n}}" + Colour.ANN + "-".join([Colour.RED, str()]),  # noqa: UP018
        ]

    agrees(shown)


TEMPLATES = ["{} and {x}", "{x:.1f}"]


def test_bytes():
    def binary(self, vertex, messages):
        found = []
        for text in TEXTS[:10]:
            raw, hashed = text.encode(), 0xCBF29CE484222325
            for each in raw:
                hashed = (hashed ^ each) * 0x100000001B3 & 0xFFFFFFFFFFFFFFFF
            numbers = hashed, int.from_bytes(raw[:8], "little"), int.from_bytes(raw[:3], "big", signed=True)
            pieces = raw[::-2] + b"!" * 2, bytes([1, len(raw)]), hashed.to_bytes(8, "big"), raw.upper(), bytes(2)
            texts = raw.decode(), raw[1:].decode(errors="replace"), raw.hex(), str(raw), str(raw, "latin-1")
            found.append((numbers, pieces, texts, b"X" in raw, 97 in raw, raw < b"b", raw == text, {b"a": 1}.get(raw)))
        return found

    agrees(binary, ONE_EDGE)


RANKS = {"ann": 1, "Émile": 2, "nobody": 3}
CHOSEN = {"bo", "cy"}


class WithTables(Computation):
    friends: tuple[str, ...] = ("ann", "ann marie")
    scores = {"bo": 0.5}


def test_a_name_is_text_of_its_own_type():
    def names(self, vertex, messages):
        name, mixed = vertex.id, {"ann": 0}
        mixed[name] = 1
        for edge in vertex.edges:
            mixed[edge.target + ""] = 2
        return (
            (RANKS.get(name), name in CHOSEN, name in self.friends, self.scores.get(name), mixed),
            ("ann" == name, name == Colour.ANN, "b" < name, int(name), len(name), bool(name), "nn" in name),  # noqa: SIM300
            (str(name), repr(name), f"{name}", f"{name:>3}", f"<{name:.2}>", "{:3}".format(name), "%s" % name),  # noqa: UP031, UP032
            (name[:], name[0], name + "", "" + name, name * 1, name.strip(), name.upper(), name.split(), list(name)),
            (name.partition(" "), "a bo".rpartition(name), "".join([name]), name.replace("q", ""), name.encode()),
            (name in "cy bo", "x".replace("x", name), min(name, "bz"), sorted(edge.target for edge in vertex.edges)),
            sorted([name, "B", "c"], key=str.lower),
        )

    check(probe(names, WithTables), NAMED_EDGES)


class Registering(Computation):
    value_type, message_type = list[VertexId], VertexId

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            start = vertex.id[:2]
            vertex.send("ann", vertex.id)
            for copy in range(40):
                vertex.send("bo", f"{vertex.id} {copy}")
            vertex.send("cy", start)
        vertex.value = sorted(messages)
        vertex.vote_to_halt()


def test_compiled_code_makes_new_names():
    check(Registering(), NAMED_EDGES)


class Parentless(Computation):
    value_type = tuple[VertexId, int]

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = -1, 0
        else:
            vertex.value = vertex.id, {-1: 7, "ann": 8}.get(vertex.value[0], 9)
            vertex.vote_to_halt()


def test_an_id_with_no_name_is_hashed_as_its_number():
    check(Parentless(), NAMED_EDGES)


@pytest.mark.parametrize("partitions", [1, 5])
@pytest.mark.parametrize("shared", ["", "https://example.org/people/"])
def test_names_are_ordered_by_all_their_text(shared, partitions):
    seeded = random.Random(2)
    starts = ["", "a", "abcdefg", "abcdefgh", "abcdefgi", "é", "\U0001f600"]
    groups = [{shared + seeded.choice(starts) + str(number) for number in range(at, 600, 40)} for at in range(40)]
    groups += [{shared + "abcdefgh", shared + "abcdefgh\0", shared + "abcdefgi"}, {shared + "x", "h"}]
    paths = [seeded.sample(sorted(group), len(group)) for group in groups]
    edges = [edge for path in paths for edge in zip(path, path[1:], strict=False)]
    labels = Simulation(WeakComponents(), edges, mode="compiled", partitions=partitions).run()
    assert labels == {name: min(g) for g in groups for name in g}


@pytest.mark.parametrize("choose", [min, max])
def test_names_are_combined_on_every_edge_for_many_supersteps(choose):
    class Chooser(Computation):
        value_type, message_type, combiner = list[VertexId], VertexId, choose

        def compute(self, vertex, messages):
            vertex.value = [*(vertex.value or []), *messages]
            if vertex.superstep == 40:
                vertex.vote_to_halt()
            elif vertex.random() < 0.9:
                vertex.send_to_neighbors(vertex.id)

    seeded = random.Random(3)
    names = [f"{start}{number}" for start in ("", "a long start ", "é") for number in range(20)]
    edges = [(source, target) for source in names for target in seeded.sample(names, 9)]
    chosen = Simulation(Chooser(), edges, mode="compiled").run()

    class InPython(Chooser):
        message_type = str

    assert chosen == Simulation(InPython(), edges).run()


def test_a_member_of_an_enum_of_texts_is_text():
    def members(self, vertex, messages):
        colour = Colour.RED if vertex.id > 2 else Colour.ANN
        return colour.upper(), len(colour), colour[1:], "nn" in colour, colour in "banner", list(colour), bool(colour)

    agrees(members)


def test_a_single_precision_float_is_shown_as_numpy_shows_it():
    agrees(lambda self, vertex, messages: f"{np.float32(vertex.id / 3)} {np.float32(vertex.id / 3)!s}")
