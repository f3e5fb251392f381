"""How a value whose type has no fixed record is stored. Python and machine code both read and write this form.

Such a value has a slot of two words. The second says what the first is:

- 0: nothing, and the value is None;
- minus the tag of a *word kind*: the value itself;
- a length in bytes: the address of a *node*, or of a pickle, whose first byte is 0x80.

A node is a header, `tag | detail << 8 | count << 16`, and then what the comment on its tag says. It holds no
address, so it can be copied anywhere. Bytes are padded with zeros to whole words. Checkpoints hold these numbers.
"""

from __future__ import annotations

import collections
import hashlib

# The word kinds. As a node, each is followed by its word.
FLOAT = 1
INT = 2
BOOL = 3
NAME = 4  # the key of an id in a graph of names
DATE = 5  # its ordinal
DATETIME = 6  # microseconds since 1970 began, with no zone
UTC_DATETIME = 7  # the same, in datetime.UTC
TIME = 8  # microseconds since midnight, with no zone
TIMEDELTA = 9  # microseconds
ENUM = 10  # class_number << 16 | the member's place in its class
NUMPY_FLOAT = 11  # float64
NUMPY_INT = 12  # int64
FLAG = 13  # class_number >> 16 << 32 | its bits, of which there are at most 32
WORD_KINDS = range(FLOAT, FLAG + 1)

NONE = 16
BIG_INT = 17  # `count` words of two's complement, the lowest first. Only for what is beyond 64 bits
STR = 18  # `count` bytes of UTF-8, with surrogates passed
BYTES = 19  # `count` bytes
NUMPY_SCALAR = 20  # its bytes in one word. The detail is its place in DTYPES
ARRAY = 21  # `count` lengths, and the items' bytes in C order. The detail is its place in DTYPES
RECORD = 22  # a NamedTuple or a dataclass: its class_number, and a node for each of its `count` fields

# `count` items, in Python's order. They are bare words if the detail is their word kind, and nodes if it is 0.
TUPLE = 23
LIST = 24
SET = 25
FROZENSET = 26
DEQUE = 27  # with no maxlen

# A LIST node of the `count` keys, and then one of the values.
DICT = 28
COUNTER = 29
DEFAULTDICT = 30  # the detail is its factory's place in FACTORIES
ORDERED_DICT = 31

BOUNDED_DEQUE = 32  # `count` is its maxlen. A DEQUE node follows
COMPLEX = 33  # the real and the imaginary part, as two floats

MOST_COUNTED = 1 << 47
DTYPES = ("bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "float32", "float64")
FACTORIES = (int, float, list, set, dict, str, bool, collections.Counter, collections.deque)


def header(tag: int, detail: int = 0, count: int = 0) -> int:
    return tag | detail << 8 | count << 16


def class_number(cls: type) -> int:
    """47 bits that stand for an enum, a NamedTuple or a dataclass among those of one program, in any process."""
    return int.from_bytes(hashlib.sha256(cls.__qualname__.encode()).digest()[:6], "little") >> 1
