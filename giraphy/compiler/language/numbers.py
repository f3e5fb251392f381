"""Arithmetic with Python's results. An integer that passes its width gives up, unless the frame's integers wrap."""

from __future__ import annotations

import operator

from giraphy.compiler.abi import OVERFLOW
from giraphy.compiler.language.flow import Flow
from giraphy.compiler.language.kinds import BOOL, FLOAT, INT, WIDEST, Number, integer
from giraphy.compiler.language.values import Value, bits_in, number

_BITWISE = {"and": "and", "or": "or", "xor": "xor"}
_FLOATING = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
_ORDERS = {"eq": "eq", "ne": "ne", "lt": "slt", "le": "sle", "gt": "sgt", "ge": "sge"}
EXACT = 2**53  # floats hold every integer up to here


def _bits(value: Value) -> int:
    return bits_in(int(value.const)) if value.known else 2 if value.kind is BOOL else value.kind.bits


class Numbers(Flow):
    def as_float(self, value: Value) -> Value:
        if value.kind is FLOAT:
            return value
        if value.known:
            return number(float(value.const))
        if value.kind is BOOL:
            return Value(FLOAT, self.emit(f"uitofp i1 {value.ir} to double"))
        if value.kind is INT:
            return Value(FLOAT, self.emit(f"sitofp i64 {value.ir} to double"))
        return self.choose(
            self._fits(value, "i64"),
            lambda: self.as_float(Value(INT, self.resized(value, "i64"))),
            lambda: Value(FLOAT, self.emit(f"sitofp {value.kind.llvm} {value.ir} to double")),
        )

    def _fits(self, value: Value, llvm: str) -> str:
        if _bits(value) <= int(llvm[1:]):
            return "true"
        back = self.emit(f"sext {llvm} {self.resized(value, llvm)} to {value.kind.llvm}")
        return self.emit(f"icmp eq {value.kind.llvm} {back}, {value.ir}")

    def narrowed(self, value: Value, kind: Number = INT, reason: str = OVERFLOW) -> Value:
        """An integer or a bool as this kind of integer."""
        if value.kind is kind:
            return value
        if value.known and _bits(value) <= kind.bits:
            return Value(kind, str(int(value.const)), int(value.const))
        self.require(self._fits(value, kind.llvm), reason)
        return Value(kind, self.resized(value, kind.llvm))

    def arithmetic(self, name: str, left: Value, right: Value, wide: bool) -> Value | None:
        """None where it is left to the library. With `wide`, the result will be cut down, and may pass 64 bits."""
        if FLOAT in (left.kind, right.kind):
            if name not in _FLOATING:
                return None
            left, right = self.as_float(left), self.as_float(right)
            if name == "truediv":
                self.throw_unless(self.emit(f"fcmp une double {right.ir}, 0.0"), ZeroDivisionError)
            return Value(FLOAT, self.emit(f"{_FLOATING[name]} double {left.ir}, {right.ir}"))
        if name in _BITWISE and left.kind is right.kind is BOOL:
            return Value(BOOL, self.emit(f"{name} i1 {left.ir}, {right.ir}"))
        if self.activation.frame.wraps:
            left, right, wide = self._wrapped(left), self._wrapped(right), False
        wide = wide or max(left.kind.bits, right.kind.bits) > 64
        if name in _BITWISE:
            return self._bitwise(name, left, right)
        if name in ("add", "sub", "mul"):
            return self._growing(name, left, right, wide)
        if name in ("floordiv", "mod"):
            return self._divided(name, left, right)
        return self._shifted(name, left, self.narrowed(right), wide) if name.endswith("shift") else None

    def _wrapped(self, value: Value) -> Value:
        low = self.resized(value, "i64")
        return number(int(low)) if value.known else Value(INT, low)

    def _both(self, instruction: str, kind: Number, left: Value, right: Value) -> Value:
        llvm = kind.llvm
        return Value(kind, self.emit(f"{instruction} {llvm} {self.resized(left, llvm)}, {self.resized(right, llvm)}"))

    def _bitwise(self, name: str, left: Value, right: Value) -> Value:
        masks = [_bits(each) for each in (left, right) if name == "and" and each.known and each.const >= 0]
        result = self._both(name, integer(min(masks) if masks else max(_bits(left), _bits(right))), left, right)
        if name == "and" and min(_bits(left), _bits(right)) <= 64 and not masks:  # a mask that is worked out
            return self.narrowed(result)
        return result

    def _growing(self, name: str, left: Value, right: Value, wide: bool) -> Value:
        bits = _bits(left) + _bits(right) if name == "mul" else max(_bits(left), _bits(right)) + 1
        if self.activation.frame.wraps:
            return self._both(name, INT, left, right)
        if bits <= 64 or (wide and bits <= WIDEST):
            return self._both(name, integer(bits), left, right)
        if wide and name == "mul":
            left, right = (self.narrowed(each, integer(128)) if _bits(each) > 128 else each for each in (left, right))
            return self._growing(name, left, right, wide)
        kind = integer(WIDEST if wide else 64)
        llvm, pair = kind.llvm, f"{{{kind.llvm}, i1}}"
        operands = [(llvm, self.resized(each, llvm)) for each in (left, right)]
        both = self.invoke(pair, f"llvm.s{name}.with.overflow.{llvm}", *operands)
        self.require(self.emit(f"xor i1 {self.emit(f'extractvalue {pair} {both}, 1')}, true"), OVERFLOW)
        return Value(kind, self.emit(f"extractvalue {pair} {both}, 0"))

    def _divided(self, name: str, left: Value, right: Value) -> Value:
        if right.known and right.const > 0 and not right.const & (right.const - 1):
            if name == "mod":
                return self._bitwise("and", left, number(right.const - 1))
            return self._shifted("rshift", left, number(right.const.bit_length() - 1), True)
        self.throw_unless(self.compared("ne", right, number(0)).ir, ZeroDivisionError)
        result = integer(_bits(right if name == "mod" else left))

        def at_width(bits: int) -> Value:
            """Dividing is far quicker at the machine's own width, where most wide numbers turn out to fit."""
            kind = integer(bits)

            def here() -> Value:
                return Value(result, self.resized(self._floored(name, kind, left, right), result.llvm))

            if max(_bits(left), _bits(right)) <= bits:
                return here()
            fit = self.emit(f"and i1 {self._fits(left, kind.llvm)}, {self._fits(right, kind.llvm)}")
            return self.choose(fit, here, lambda: at_width(2 * bits))

        if name == "floordiv" and not (right.known and right.const > 0):  # the least integer over -1 is one bit wider
            least = self.compared("eq", left, number(-(1 << result.bits - 1))).ir
            self.require(
                self.emit(f"select i1 {least}, i1 {self.compared('ne', right, number(-1)).ir}, i1 true"), OVERFLOW
            )
        return at_width(64)

    def _floored(self, name: str, kind: Number, left: Value, right: Value) -> Value:
        llvm = kind.llvm
        top, bottom = self.resized(left, llvm), self.resized(right, llvm)
        if not (right.known and right.const > 0):  # on which the processor would trap
            safe = self.emit(f"icmp ne {llvm} {top}, {-(1 << kind.bits - 1)}")
            self.require(self.emit(f"or i1 {safe}, {self.emit(f'icmp ne {llvm} {bottom}, -1')}"), OVERFLOW)
        rest = self.emit(f"srem {llvm} {top}, {bottom}")
        opposed = self.emit(f"icmp slt {llvm} {self.emit(f'xor {llvm} {rest}, {bottom}')}, 0")
        below = self.emit(f"and i1 {opposed}, {self.emit(f'icmp ne {llvm} {rest}, 0')}")
        if name == "mod":
            return Value(
                kind, self.emit(f"add {llvm} {rest}, {self.emit(f'select i1 {below}, {llvm} {bottom}, {llvm} 0')}")
            )
        quotient = self.emit(f"sdiv {llvm} {top}, {bottom}")
        return Value(kind, self.emit(f"add {llvm} {quotient}, {self.emit(f'sext i1 {below} to {llvm}')}"))

    def _shifted(self, name: str, left: Value, count: Value, wide: bool) -> Value:
        self.throw_unless(self.compared("ge", count, number(0)).ir, ValueError)
        bits = _bits(left)
        if name == "lshift" and wide:
            bits = min(bits + count.const, WIDEST) if count.known else 128 if bits <= 64 else WIDEST
        kind = integer(bits)
        llvm, width = kind.llvm, int(kind.llvm[1:])
        capped = self.invoke("i64", "llvm.umin.i64", ("i64", count.ir), ("i64", str(width - 1)))
        shift = Value(INT, capped)
        if name == "rshift":
            result = self._both("ashr", kind, left, shift)
            fewer = integer(bits - count.const) if count.known else kind
            return Value(fewer, self.resized(result, fewer.llvm))
        within = self.compared("lt", count, number(width)).ir
        result = Value(
            kind, self.emit(f"select i1 {within}, {llvm} {self._both('shl', kind, left, shift).ir}, {llvm} 0")
        )
        if not self.activation.frame.wraps and not (count.known and _bits(left) + count.const <= kind.bits):
            self.require(self.compared("eq", self._both("ashr", kind, result, shift), left).ir, OVERFLOW)
        return result

    def compared(self, name: str, left: Value, right: Value) -> Value:
        if left.known and right.known:
            return number(getattr(operator, name)(left.const, right.const))
        if FLOAT not in (left.kind, right.kind):
            llvm = integer(max(left.kind.bits, right.kind.bits)).llvm
            operands = f"{self.resized(left, llvm)}, {self.resized(right, llvm)}"
            return Value(BOOL, self.emit(f"icmp {_ORDERS[name]} {llvm} {operands}"))
        one, other = self.as_float(left).ir, self.as_float(right).ir
        for whole, rounded in ((left, one), (right, other)):
            if whole.kind is not FLOAT and _bits(whole) > 53:  # rounding keeps the order, but for making things equal
                size = self.invoke("double", "llvm.fabs.f64", ("double", rounded))
                small = self.emit(f"fcmp olt double {size}, {number(float(EXACT)).ir}")
                sure = self.emit(f"or i1 {small}, {self.emit(f'fcmp une double {one}, {other}')}")
                self.require(sure, "a float is compared with an integer that floats cannot hold")
        return Value(BOOL, self.emit(f"fcmp {'u' if name == 'ne' else 'o'}{name} double {one}, {other}"))
