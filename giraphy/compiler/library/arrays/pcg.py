"""NumPy's default source of bits: SeedSequence, and PCG64 (O'Neill, 2014) behind the `bitgen_t` of NumPy's C API."""

from __future__ import annotations

from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, outlined, primitive, unchecked
from giraphy.compiler.language.values import Value
from giraphy.compiler.library.arrays.gathering import each_of, is_sequence
from giraphy.compiler.library.machine import allocate, low_word, peek, poke
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import is_wide, mistyped, upto

# After the `bitgen_t` come the state and the increment, of two words each, whether half a draw is spare, and that half.
STATE, STATE_WORDS = 40, 6
_LOW, _POOL = 0xFFFFFFFF, 4
_FUNCTIONS = f"""
define internal i64 @pcg.word(ptr %at) nounwind {{
  %increment.at = getelementptr i64, ptr %at, i64 2
  %increment = load i128, ptr %increment.at, align 8
  %old = load i128, ptr %at, align 8
  %product = mul i128 %old, {0x2360ED051FC65DA44385DF649FCCF645}
  %new = add i128 %product, %increment
  store i128 %new, ptr %at, align 8
  %upper = lshr i128 %new, 64
  %high = trunc i128 %upper to i64
  %low = trunc i128 %new to i64
  %folded = xor i64 %high, %low
  %turn = lshr i64 %high, 58
  %back = sub i64 0, %turn
  %rest = and i64 %back, 63
  %right = lshr i64 %folded, %turn
  %left = shl i64 %folded, %rest
  %word = or i64 %left, %right
  ret i64 %word
}}
define internal i32 @pcg.half(ptr %at) nounwind {{
  %has.at = getelementptr i64, ptr %at, i64 4
  %spare.at = getelementptr i64, ptr %at, i64 5
  %has = load i64, ptr %has.at
  %will = xor i64 %has, 1
  store i64 %will, ptr %has.at
  %lacks = icmp eq i64 %has, 0
  br i1 %lacks, label %draw, label %take
take:
  %spare = load i32, ptr %spare.at
  ret i32 %spare
draw:
  %word = call i64 @pcg.word(ptr %at)
  %high = lshr i64 %word, 32
  store i64 %high, ptr %spare.at
  %low = trunc i64 %word to i32
  ret i32 %low
}}
define internal double @pcg.fraction(ptr %at) nounwind {{
  %word = call i64 @pcg.word(ptr %at)
  %bits = lshr i64 %word, 11
  %whole = sitofp i64 %bits to double
  %fraction = fmul double %whole, 0x3CA0000000000000
  ret double %fraction
}}"""


@primitive
def _start(t: Any, source: Value, seed: Value) -> None:
    """The seed is two numbers of 128 bits."""
    t.module.declarations["pcg"] = _FUNCTIONS
    start, stream = (t.emit(f"load i128, ptr {t.at(seed.ir, at)}, align 8") for at in "02")
    increment = t.emit(f"or i128 {t.emit(f'shl i128 {stream}, 1')}, 1")
    state = t.at(source.ir, str(STATE // 8))
    fields = [f"ptr {each}" for each in (state, "@pcg.word", "@pcg.half", "@pcg.fraction", "@pcg.word")]
    numbers = {5: t.emit(f"add i128 {start}, {increment}"), 7: increment, 9: "0"}
    for at, field in (dict(enumerate(fields)) | {at: f"i128 {each}" for at, each in numbers.items()}).items():
        t.do(f"store {field}, ptr {t.at(source.ir, str(at))}, align 8")
    t.emit(f"call i64 @pcg.word(ptr {state})")


@unchecked
def _hashed(word: int, key: int, multiplier: int) -> tuple[int, int]:
    """Also the next key."""
    following = key * multiplier & _LOW
    word = (word ^ key) * following & _LOW
    return word ^ word >> 16, following


@outlined
@unchecked
def _source_from(entropy: Any) -> int:
    pool, seed, source, key = allocate(8 * _POOL), allocate(32), allocate(STATE + 8 * STATE_WORDS), 0x43B0D7E5
    for at in range(_POOL):
        word, key = _hashed(entropy[at] if at < len(entropy) else 0, key, 0x931E8875)
        poke(pool, at, word)
    for origin in range(max(len(entropy), _POOL)):
        for at in range(_POOL):
            if at != origin:
                word, key = _hashed(peek(pool, origin) if origin < _POOL else entropy[origin], key, 0x931E8875)
                word = (0xCA01F9DD * peek(pool, at) - 0x4973F715 * word) & _LOW
                poke(pool, at, word ^ word >> 16)
    key = 0x8B51F9DD
    for at in range(8):
        word, key = _hashed(peek(pool, at % _POOL), key, 0x58F38DED)
        poke(seed, at ^ 2, word, "uint32")  # NumPy has the high word of each number first
    _start(source, seed)
    return source


@by_kind
def _gather(seed: Any, entropy: Any) -> None:
    """Its numbers, in pieces of 32 bits."""
    if is_sequence(seed):
        for item in each_of(seed):
            _gather(item, entropy)
        return
    if isinstance(seed, str):
        mistyped()
    whole = seed if type(seed) is int else index_of(seed)
    if whole < 0:
        raise ValueError
    for at in upto(8 if is_wide(whole) else 2):
        if at == 0 or whole >> 32 * at:
            entropy.append(low_word(whole >> 32 * at) & _LOW)


@builds
def seeded(seed: Any) -> int:
    """The address of a `bitgen_t`."""
    entropy: list[int] = []
    _gather(seed, entropy)
    return _source_from(entropy)
