"""Ids. The engine knows a vertex by a 64-bit key: its id, or in a graph of names the hash of its name."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, ClassVar, Protocol

MASK = 2**64 - 1
GOLDEN = 0x9E3779B97F4A7C15  # SplitMix64's step
INT_MIN, INT_MAX = -(2**63), 2**63 - 1


def mix(x: int) -> int:
    """As `array_loops._mix` does."""
    x &= MASK
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
    return x ^ x >> 31


def wrapped(number: int) -> int:
    return (number - INT_MIN & MASK) + INT_MIN


def key_of(name: str) -> int:
    text = name.encode("utf-8", "surrogatepass")
    key = mix(len(text) + 1)
    for at in range(0, len(text), 8):
        key = mix(key ^ int.from_bytes(text[at : at + 8], "little"))
    return wrapped(key)


def _comparison(of_texts: Callable[[str, str], bool], of_numbers: Callable[[Any, Any], Any]) -> Any:
    def method(self: Name, other: Any) -> Any:
        if isinstance(other, str):
            if not Name.key_order:
                return of_texts(self, other)
            other = other.key if isinstance(other, Name) else key_of(other)
        return of_numbers(self.key, other)

    return method


class Name(str):
    """An id in a graph of names. Against text it compares as text, and against a number as its key.

    Checkpoints hold pickles of it, so its place and its arguments are fixed.
    """

    # `Settings.key_order` of the job that this process runs. It is no part of a name, since it must also hold for those
    # that come out of a checkpoint's pickles.
    key_order: ClassVar[bool] = False

    key: int
    __array_ufunc__ = None  # NumPy then leaves `key == name` to this class

    def __new__(cls, text: str, key: int | None = None) -> Name:
        name = super().__new__(cls, text)
        name.key = key_of(text) if key is None else key
        return name

    def __reduce__(self) -> tuple[Any, ...]:
        return Name, (str(self), self.key)

    def __int__(self) -> int:
        return self.key

    __eq__, __ne__ = _comparison(str.__eq__, operator.eq), _comparison(str.__ne__, operator.ne)
    __lt__, __le__ = _comparison(str.__lt__, operator.lt), _comparison(str.__le__, operator.le)
    __gt__, __ge__ = _comparison(str.__gt__, operator.gt), _comparison(str.__ge__, operator.ge)
    __hash__ = str.__hash__


class Ids(Protocol):
    def key(self, id: Any) -> int:
        """Of an id that `Layout.fit` has passed."""

    def id(self, key: int) -> Any:
        """The integer, or the `Name` where it is known."""


class BareKeys:
    """For a graph of integers, and for where the text of names is not needed."""

    key = id = staticmethod(int)
