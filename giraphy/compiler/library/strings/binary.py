"""`bytes`, and the ways to them from text and integers. Most of their methods are left to Python."""

from __future__ import annotations

from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.kinds import INT
from giraphy.compiler.language.registry import by_kind, folded, hook, outlined, stands_for, unchecked, value_class
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import allocate, exactly, low_word, poke
from giraphy.compiler.library.numbers import Integer
from giraphy.compiler.library.protocols import below, index_of
from giraphy.compiler.library.sequences import Sequence
from giraphy.compiler.library.strings.characters import byte, concatenated, is_ascii, repeated
from giraphy.compiler.library.strings.methods import ask_python, left_to_python, method
from giraphy.compiler.library.strings.searching import sought
from giraphy.compiler.library.text import Bytewise, Str, text_at
from giraphy.compiler.library.translating import is_known, make, mistyped, responds

_RESULTS = {
    bytes: "lower upper strip lstrip rstrip replace join removeprefix removesuffix ljust rjust center zfill __mod__",
    bool: "startswith endswith isalpha isalnum isdigit isspace islower isupper isascii",
    int: "find rfind index rindex count",
    list[bytes]: "split rsplit splitlines",
    tuple[bytes, bytes, bytes]: "partition rpartition",
    str: "hex __repr__ __str__",
}


@stands_for(bytes)
@value_class
class Bytes(Bytewise, Sequence):
    address: int
    size: int

    @by_kind
    def __new__(cls, source: Any = b"", encoding: Any = None, errors: Any = "strict") -> Any:
        if isinstance(source, str) != (encoding is not None):
            mistyped()
        if isinstance(source, str):
            return source.encode(encoding, errors)
        if isinstance(source, bytes):
            return source
        if isinstance(source, int):
            if source < 0:
                raise ValueError
            return b"\0" * source
        return _packed(list(source)) if _gives_items(type(source)) else flat.in_python(bytes, bytes, source)

    def __len__(self) -> int:
        return self.size

    def _at_(self, at: int) -> int:
        return byte(self, at)

    @unchecked
    def _taken_(self, start: int, step: int, count: int) -> Any:
        if step == 1:
            return Bytes(self.address + start, count)
        return _packed([byte(self, start + at * step) for at in range(count)])

    def _bytewise(self) -> Any:
        """As text of which each byte is taken for a character."""
        return Str(self.address, self.size, self.size)

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Bytes):
            return NotImplemented
        return _bytes_of(concatenated(self._bytewise(), other._bytewise()))

    def __mul__(self, times: Any) -> Any:
        if not responds(times, "__index__"):
            return NotImplemented
        return _bytes_of(repeated(self._bytewise(), index_of(times)))

    __rmul__ = __mul__

    @by_kind
    def __contains__(self, wanted: Any) -> bool:
        part = wanted if isinstance(wanted, Bytes) else _packed((wanted,))
        return sought(self._bytewise(), part._bytewise(), 0, 1) >= 0

    def _check_order_(self) -> None:
        pass

    def decode(self, encoding: Any = "utf-8", errors: Any = "strict") -> Any:
        if _is_utf8(encoding, errors) and _is_valid(self):
            return text_at(self.address, self.size)
        return ask_python(str, self, "decode", encoding, errors)


for _result, _names in _RESULTS.items():
    for _name in _names.split():
        setattr(Bytes, _name, left_to_python(_name, _result))


@folded
def _gives_items(cls: Any) -> bool:
    """Rather than its memory, or a method's result."""
    return cls.__module__ in ("builtins", "collections")


def _bytes_of(text: Any) -> Any:
    return make(Bytes, text.address, text.size)


def _packed(items: Any) -> Any:
    address = allocate(len(items))
    for at, item in enumerate(items):
        if not below(index_of(item), 256):
            raise ValueError
        poke(address, at, index_of(item), "uint8")
    return make(Bytes, address, len(items))


def _is_utf8(encoding: Any, errors: Any) -> bool:
    return is_known(encoding) and is_known(errors) and encoding.lower() in ("utf-8", "utf8") and errors == "strict"


@outlined
@unchecked
def _is_valid(content: Any) -> bool:
    """As UTF-8 in its shortest form, with no surrogates."""
    at = 0
    while at < content.size:
        first, at = byte(content, at), at + 1
        if first < 0x80:
            continue
        stop = at + 1 + (first >= 0xE0) + (first >= 0xF0)
        if not 0xC2 <= first <= 0xF4 or stop > content.size:
            return False
        low = 0xA0 if first == 0xE0 else 0x90 if first == 0xF0 else 0x80
        high = 0x9F if first == 0xED else 0x8F if first == 0xF4 else 0xBF
        while at < stop:
            if not low <= byte(content, at) <= high:
                return False
            at, low, high = at + 1, 0x80, 0xBF
    return True


@method("encode")
def _encode(self: Any, encoding: Any = "utf-8", errors: Any = "strict") -> Any:
    if _is_utf8(encoding, errors) and (is_ascii(self) or _is_valid(_bytes_of(self))):
        return _bytes_of(self)
    if is_known(encoding) and encoding == "ascii" and is_ascii(self):
        return _bytes_of(self)
    return ask_python(bytes, self, "encode", encoding, errors)


def _is_little(byteorder: Any) -> bool:
    if byteorder not in ("little", "big"):
        mistyped()
    return byteorder == "little"


def _from_bytes(cls: Any, bytes: Any, byteorder: Any = "big", *, signed: Any = False) -> Any:
    content = bytes if isinstance(bytes, Bytes) else _packed(list(bytes))
    word, little = 0, _is_little(byteorder)
    for at in range(content.size):
        digit = byte(content, content.size - 1 - at if little else at)
        word = exactly("add", exactly("lshift", word, 8), digit - 256 if signed and not at and digit > 127 else digit)
    return cls(word)


def _to_bytes(self: Any, length: Any = 1, byteorder: Any = "big", *, signed: Any = False) -> Any:
    size, little = index_of(length), _is_little(byteorder)
    if size <= 0:
        return ask_python(bytes, self, "to_bytes", size, byteorder, signed=signed)
    if self >> 8 * size - bool(signed) not in ((0, -1) if signed else (0, 0)):
        raise OverflowError
    address = allocate(size)
    for at in range(size):
        poke(address, at if little else size - 1 - at, low_word(self >> 8 * at), "uint8")
    return make(Bytes, address, size)


Integer.from_bytes, Integer.to_bytes = classmethod(_from_bytes), _to_bytes  # type: ignore[attr-defined]


@hook(bytes)
def _constant(t: Any, value: bytes) -> Value:
    return record(Bytes, (Value(INT, t.module.data(value)), number(len(value))))


@flat.reads(tags.BYTES)
def _read(form: Any, header: int) -> Any:
    return Bytes(flat.next_bytes(header >> 16), header >> 16)
