"""The types of a generated program: how each is declared, and how a vertex gets an input of it."""
# ruff: noqa: E501

from __future__ import annotations

import re
from typing import Any

Type = tuple[Any, ...]  # a name, and then the types of its parts


def parsed(text: str) -> Type:
    """As in `dict[K,list[int]]`."""
    stack: list[list[Any]] = [[]]
    for token in re.findall(r"\w+|[][]", text):
        if token == "[":
            stack.append([*stack[-1].pop()])
        elif token == "]":
            finished = tuple(stack.pop())
            stack[-1].append(finished)
        else:
            stack[-1].append((token,))
    return stack[0][0]


def _all(text: str) -> list[Type]:
    return [parsed(each) for each in text.split()]


# `num` is an int, a float or a bool, as each vertex has it. `run` is a tuple of any length, and `opt` may be None.
_EXACT = _all("int int int str id pair[int,int]")
_NUMBERS = _all("int int float float num bool")
_ORDERED = _EXACT + _NUMBERS + _all("Point Span Level run[int] pair[float,id]")
_KEYS = _ORDERED + _all("Colour opt[int] frozenset[int]")
_NESTED = _all("list[int] list[float] list[num] set[int] dict[int,float] dict[id,int] Box opt[float] list[Box]")
_NESTED += _all("list[list[int]] dict[str,list[int]] pair[int,list[int]] list[pair[int,float]] opt[list[int]] set[id]")
_ANY = _NUMBERS + _KEYS + _NESTED

VARIABLES = {
    "T": _ANY,
    "U": _ANY,
    "K": _KEYS,
    "O": _ORDERED + _all("list[int]"),
    "X": _EXACT,  # no two are equal but different, and none is NaN, so a set of them sorts in one way
    "N": _NUMBERS,
    "P": [each for each in _ANY if "set" not in repr(each)],  # its text does not hang on a set's order
}

_HINTS = {"num": "int | float", "id": "VertexId", "pair": "tuple[{}, {}]", "run": "tuple[{}, ...]", "opt": "{} | None"}
_HINTS |= {"floats": "FloatArray", "ints": "IntArray"}


def hint(kind: Type) -> str:
    name, *parts = kind
    plain = f"{name}[{', '.join('{}' for _ in parts)}]" if parts else name
    return _HINTS.get(name, plain).format(*map(hint, parts))


# `#` is an integer that differs from call to call. `reach` is how far into the tables this call goes.
_SAMPLES = {
    "int": "INTS[# % reach]",
    "float": "FLOATS[# % reach]",
    "num": "NUMBERS[# % reach]",
    "wide": "WIDE[# % len(WIDE)]",
    "small": "# % 9 - 3",
    "count": "# % 5",
    "bool": "# % 3 == 0",
    "str": "TEXTS[# % len(TEXTS)]",
    "id": "vertex.edges[# % len(vertex.edges)].target if vertex.edges else vertex.id",
    "Colour": "Colour(# % 3)",
    "Level": "Level.LOW if # % 3 else Level.HIGH",
    "Point": "Point(INTS[# % reach], FLOATS[# // 7 % reach])",
    "Span": "Span(# % 3, INTS[# % reach])",
    "Box": "Box(FLOATS[# % reach], [# % 7] * (# % 3))",
    "opt": "{0} if # % 7 > 1 else None",
    "pair": "({0}, {1})",
    "list": "[{0} {each}]",
    "iter": "[{0} {each}]",
    "run": "tuple([{0} {each}])",
    "set": "{{{0} {each}}}",
    "frozenset": "frozenset([{0} {each}])",
    "dict": "{{{0}: {1} {each}}}",
    "Counter": "Counter([{0} {each}])",
    "defaultdict": "defaultdict(list)",
    "deque": "deque([{0} {each}], 4 if # % 3 == 0 else None)",
    "Random": "random.Random(INTS[# % reach])",
    "floats": "np.array([FLOATS[(# >> n) % reach] for n in range(3)])",
    "ints": "np.array([INTS[(# >> n) % reach] for n in range(3)])",
    "matrix": "np.array([[FLOATS[(# >> n + 3 * m) % reach] for n in range(3)] for m in range(3)])",
    "scalar": "np.float64(FLOATS[# % reach])",
    "word": "np.int64(INTS[# % reach])",
}


def sample(kind: Type, key: str, depth: int = 0) -> str:
    """An expression that gives another value for each value of `key`."""
    template, counter = _SAMPLES[kind[0]], f"n{depth}"
    step = counter if "{each}" in template else "0"
    parts = [f"({sample(part, f'({key} >> {step} + {at})', depth + 1)})" for at, part in enumerate(kind[1:], 1)]
    size = f"{key} % 3" if depth else f"SIZES[{key} % len(SIZES)]"
    return template.replace("#", key).format(*parts, each=f"for {counter} in range({size})")


MILD, WILD = 17, 31  # values of `reach`

PRELUDE = """
import bisect, copy, dataclasses, enum, functools, heapq, itertools, math, operator, random, statistics
from collections import Counter, defaultdict, deque
from math import inf, nan
from typing import NamedTuple
import numpy as np
from giraphy import Aggregator, And, Computation, FloatArray, IntArray, Max, Min, Or, Overwrite, Product, Sum, VertexId

INTS = (0, 1, -1, 2, 3, -2, 5, 7, 8, -7, 10, 16, 63, 64, 100, -255, 1000, 2**31, -2**31 - 1, 2**32 + 1, 2**53 - 1, 2**53,
    2**53 + 1, -2**53 - 1, -2**53 + 1, 2**61 - 1, 2**62, 2**63 - 1, -2**63, -2**63 + 1, 3037000500)
FLOATS = (0.0, -0.0, 1.0, -1.0, 0.5, 1.5, 2.5, -2.5, 0.1, 0.3, 2.675, 3.0, -7.25, 100.0, 1e-3, 1e15, 1 / 3, 1e16, 2.0**53,
    -2.0**53 - 2, 2.0**63, -2.0**63, 2.0**64, 1e308, -1e308, 5e-324, 1e-200, 0.49999999999999994, inf, -inf, nan)
NUMBERS = (0, 0.0, -0.0, False, 1, 1.0, True, -1, -1.0, 2, 2.0, 2.5, -3, 0.1, 7, 10, -0.5, 2**53, 2.0**53, 2**53 + 1,
    -2**53 - 1, 2**63 - 1, 2.0**63, -2**63, -2.0**63, 2**61 - 1, 1e308, 5e-324, inf, -inf, nan)
WIDE = (0, 1, -1, 7, 2**63 - 1, 2**63, -2**63, -2**63 - 1, 2**64 - 1, 2**64, -2**64, 2**64 + 2**11, 2**100 + 1, -3**70)
TEXTS = ("", "a", "b", "ab", "ann", "bo", "Ann Marie", " a  b ", "a,b,,c", "12", "-7", "2.5", "1e3", "nan", "x_1", "ABC",
    "aaa", "line\\nbreak\\t", "\\u00c9mile", "stra\\u00dfe", "\\u65e5\\u672c", "\\U0001f600!", "it's")
SIZES = (0, 1, 2, 3, 3, 4, 5, 6, 2, 3, 27)

class Colour(enum.Enum):
    RED, GREEN, BLUE = range(3)

class Level(enum.IntEnum):
    LOW, HIGH = 0, 2

class Span(NamedTuple):
    start: int
    stop: int = 1

@dataclasses.dataclass(frozen=True, order=True)
class Point:
    x: int
    y: float = 0.0
    def __add__(self, other):
        return Point(self.x + other.x, self.y + other.y)

@dataclasses.dataclass
class Box:
    weight: float
    items: list[int] = dataclasses.field(default_factory=list)
    @property
    def size(self):
        return len(self.items)
    def put(self, item, times=1):
        self.items += [item] * times
        return self

def either(first, second=None, *, swap=False):
    return second if swap else first

def every_other(items):
    items = iter(items)
    for item in items:
        yield item
        next(items, None)

def folded(function, items, start):
    return folded(function, items[1:], function(start, items[0])) if items else start

def digits(number):
    if number < 0:
        raise ValueError(number)
    return digits(number // 10) + [number % 10] if number else []
"""
