"""`int(text, 16)` and `int.from_bytes` right before a modulus or a mask. A whole SHA-256 fits no integer here."""

from __future__ import annotations

from typing import Any

from giraphy.compiler.abi import OVERFLOW
from giraphy.compiler.language.registry import by_kind, hook, value_class
from giraphy.compiler.library.strings.binary import Bytes
from giraphy.compiler.library.strings.characters import byte
from giraphy.compiler.library.strings.numerals import hex_digit, is_hex
from giraphy.compiler.library.text import Str
from giraphy.compiler.library.translating import give_up

_LONG = 256  # bits
_LARGEST_DIVISOR = 2**126


@value_class
class _Digits:
    """It lasts only until the operator."""

    source: Any
    little: bool

    def __mod__(self, divisor: Any) -> int:
        if type(divisor) is not int or not 0 < divisor <= _LARGEST_DIVISOR:
            give_up(OVERFLOW)
        rest = 0
        for at in range(self.source.size):
            code = byte(self.source, self.source.size - 1 - at if self.little else at)
            rest = (
                (rest * 256 + code) % divisor
                if isinstance(self.source, Bytes)
                else (rest * 16 + hex_digit(code)) % divisor
            )
        return rest

    def __and__(self, mask: Any) -> int:
        if type(mask) is not int or not 0 <= mask < _LARGEST_DIVISOR:
            give_up(OVERFLOW)
        return self % _LARGEST_DIVISOR & mask


@hook("int to be cut")
@by_kind
def _from_text(text: Any, base: Any) -> Any:
    if isinstance(text, Str) and type(base) is int and base == 16 and 4 * text.size >= _LONG and is_hex(text):
        return _Digits(text, False)
    return int(text, base)


@hook("int.from_bytes to be cut")
@by_kind
def _from_bytes(bytes: Any, byteorder: Any = "big", *, signed: Any = False) -> Any:
    if isinstance(bytes, Bytes) and 8 * bytes.size >= _LONG and not signed and byteorder in ("little", "big"):
        return _Digits(bytes, byteorder == "little")
    return int.from_bytes(bytes, byteorder, signed=signed)
