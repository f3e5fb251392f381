"""`random.Random`, with Python's own sequence, and the functions of the module, which share one."""

from __future__ import annotations

import bisect
import collections.abc
import itertools
import math
import random
from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, outlined, stands_for, unchecked, whole_primitive
from giraphy.compiler.language.values import Value, number, static
from giraphy.compiler.library.heap import kept
from giraphy.compiler.library.machine import allocate, exactly, instruction, native, now, peek, to_float
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.standard import twister
from giraphy.compiler.library.standard.variates import Variates
from giraphy.compiler.library.text import mix
from giraphy.compiler.library.translating import give_up, is_known, is_wide, mistyped, upto

_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_SEEDED = ".seeded"  # among a function's variables, on the paths that have passed `random.seed`


@by_kind
def _whole(number: Any) -> int:
    return number if type(number) is int else index_of(number)


@unchecked
def _unforeseeable_word() -> int:
    """SplitMix64, which the operating system starts anew for each sweep."""
    if not now.entropy:
        place = allocate(8)
        if native("getentropy", int, place, 8) & 0xFFFFFFFF:
            give_up("the system has no random bytes")
        now.entropy = peek(place)
    now.entropy += _GOLDEN
    return instruction("lshr", mix(now.entropy), 32)


@stands_for(random.Random)
class Random(Variates):
    """The state is made at the first draw, since many a vertex seeds and then draws nothing."""

    key: int
    key_length: int  # 0 if it has no seed
    state: int
    at: int

    @builds
    def __init__(self, x: Any = None) -> None:
        self.seed(x)

    @by_kind
    def seed(self, a: Any = None) -> None:
        self.key, self.key_length = (0, 0) if a is None else twister.key_of(a)
        self.state, self.at, self.gauss_next = 0, 0, None

    @outlined
    @unchecked
    def _word(self) -> int:
        if not self.state:
            if not self.key_length:
                return _unforeseeable_word()
            self.state = twister.seeded_state(self.key, self.key_length)
        at = self.at
        self.at = at + 1 if at + 1 < twister.SIZE else 0
        return twister.twisted(self.state, at)

    @unchecked
    def random(self) -> float:
        return to_float(self._word() >> 5 << 26 | self._word() >> 6) * 2.0**-53

    @unchecked
    def _bits(self, count: int) -> int:
        """From 0 to 63 of them."""
        if count <= 32:
            return self._word() >> (32 - count) if count else 0
        return self._word() | self._word() >> (64 - count) << 32

    def _many_bits(self, count: int, most: int) -> int:
        bits = 0
        for start in upto(0, most, 32):
            bits |= exactly("lshift", self._bits(max(0, min(count - start, 32))), start)
        return bits

    def getrandbits(self, k: Any, /) -> int:
        count = index_of(k)
        if count < 0:
            raise ValueError
        if is_known(count) and 63 < count <= 192:
            return self._many_bits(count, count)
        return self._bits(count) if count <= 63 else give_up("getrandbits is asked for over 63 bits")

    def _below(self, limit: int) -> int:
        count = limit.bit_length()
        if count > 192:
            give_up("a random number has over 192 bits")
        while True:
            drawn = self._many_bits(count, 192) if is_wide(limit) else self._bits(count)
            if drawn < limit:
                return drawn

    @by_kind
    def randrange(self, start: Any, stop: Any = None, step: Any = 1) -> int:
        if stop is None and step != 1:
            mistyped()
        first, end, stride = 0 if stop is None else _whole(start), _whole(start if stop is None else stop), _whole(step)
        if stride == 0:
            raise ValueError
        count = end - first if stride == 1 else -((first - end) // stride)
        if count <= 0:
            raise ValueError
        return first + stride * self._below(count)

    def randint(self, a: Any, b: Any) -> int:
        return self.randrange(a, b + 1)

    def choice(self, seq: Any) -> Any:
        if not len(seq):
            raise IndexError
        return seq[self._below(len(seq))]

    def shuffle(self, x: Any) -> None:
        for at in range(len(x) - 1, 0, -1):
            other = self._below(at + 1)
            x[at], x[other] = x[other], x[at]

    @by_kind
    def choices(self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: Any = 1) -> Any:
        size = len(population)
        if weights is None and cum_weights is None:
            return [population[int(self.random() * size)] for _ in range(k)]
        if weights is not None and cum_weights is not None:
            mistyped()
        bounds = cum_weights if weights is None else list(itertools.accumulate(weights))
        if len(bounds) != size:
            raise ValueError
        if not 0.0 < (total := bounds[-1] + 0.0) < math.inf:
            raise ValueError
        return [population[bisect.bisect(bounds, self.random() * total, 0, size - 1)] for _ in range(k)]

    @by_kind
    def sample(self, population: Any, k: Any, *, counts: Any = None) -> Any:
        if not isinstance(population, collections.abc.Sequence):
            mistyped()
        if counts is None:
            return [population[at] for at in self._distinct(len(population), index_of(k))]
        bounds = list(itertools.accumulate(counts))
        if len(bounds) != len(population) or not bounds or type(bounds[-1]) is not int or bounds[-1] <= 0:
            give_up("random.sample is given counts that do not fit")
        return [population[bisect.bisect(bounds, at)] for at in self._distinct(index_of(bounds.pop()), index_of(k))]

    @outlined
    def _distinct(self, size: int, count: int) -> Any:
        """Python deals from a pack where that takes less memory than a set of those drawn would."""
        if not 0 <= count <= size:
            raise ValueError
        if size <= 21 + (1 << 2 * math.ceil(math.log(3 * count, 4)) if count > 5 else 0):
            pack, dealt = list(range(size)), []
            for left in range(size, size - count, -1):
                at = self._below(left)
                dealt.append(pack[at])
                pack[at] = pack[left - 1]
            return dealt
        drawn: dict[int, None] = {}
        while len(drawn) < count:
            drawn[self._below(size)] = None
        return list(drawn)


def _shared() -> Any:
    return kept(Random, Random)


def _seed_shared(a: Any = None) -> None:
    _shared().seed(a)


@stands_for(random.seed)
@whole_primitive
def _seed(t: Any, *arguments: Value, **keywords: Value) -> None:
    if t.notebook["seeding"].draws_elsewhere:
        t.refuse(
            "random.seed sets what other functions go on to draw: use rng = random.Random(seed), and draw from rng"
        )
    t.call(static(_seed_shared), arguments, keywords)
    t.activation.variables[_SEEDED] = number(True)
    t.world.note(t.everywhere.notes, _SEEDED)


def _of_the_shared(name: str) -> Any:
    def emit(t: Any, *arguments: Value, **keywords: Value) -> Value:
        activation = t.activation
        while activation and _SEEDED not in activation.variables:
            activation = activation.caller
        if not activation and (t.notebook["seeding"].seeds or _SEEDED in t.everywhere.notes):
            t.refuse(
                f"random.{name} depends on what other vertices have drawn since random.seed: "
                "use vertex.random(), or a random.Random(seed) that is made in this call"
            )
        return t.call(t.attribute(t.call(static(_shared), ()), name), arguments, keywords)

    return whole_primitive(emit)


for _name in random.__all__:
    if _name != "seed" and hasattr(Random, _name):
        stands_for(getattr(random, _name))(_of_the_shared(_name))
