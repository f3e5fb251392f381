"""The primitives that are the machine's own: words, floats, memory, registers and calls to C."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.language import ir
from giraphy.compiler.language.classes import python_class
from giraphy.compiler.language.kinds import BOOL, FLOAT, INT, NEVER, Object, Run, integer
from giraphy.compiler.language.objects import ITEM
from giraphy.compiler.language.registry import Special, primitive, whole_primitive
from giraphy.compiler.language.translator import Translator
from giraphy.compiler.language.values import Value
from giraphy.compiler.machine.linking import CALLBACK

_MOST_ITEMS = 1 << 40


@primitive
def exactly(t: Translator, operation: Value, left: Value, right: Value) -> Value:
    """ "add", "sub", "mul" or "lshift" of integers, which may pass 64 bits."""
    return t.binary(t.known(operation), left, right, wide=True)


@primitive
def narrow(t: Translator, value: Value) -> Value:
    """An int or a bool as an int of 64 bits. It gives up on one that does not fit."""
    return t.narrowed(value) if python_class(value.kind) in (int, bool) else t.mistyped()


@primitive
def low_word(t: Translator, value: Value) -> Value:
    """The low 64 bits of an int or a bool, signed."""
    return Value(INT, t.resized(value, "i64"))


@primitive
def unsigned(t: Translator, word: Value) -> Value:
    """A word as an int from 0 to 2**64 - 1."""
    return Value(integer(65), t.emit(f"zext i64 {word.ir} to i128"))


@primitive
def instruction(t: Translator, name: Value, left: Value, right: Value) -> Value:
    """One of LLVM's, unchecked, on two words or two floats: "lshr", "udiv", "fdiv", "icmp ult", "mul"..."""
    compares = "cmp" in t.known(name)
    return Value(BOOL if compares else left.kind, t.emit(f"{name.const} {left.kind.llvm} {left.ir}, {right.ir}"))


@whole_primitive
def select(t: Translator, condition: Value, if_so: Value, if_not: Value) -> Value:
    """One of two words or two floats, with no branch."""
    llvm = if_so.kind.llvm
    return Value(if_so.kind, t.emit(f"select i1 {condition.ir}, {llvm} {if_so.ir}, {llvm} {if_not.ir}"))


@primitive
def native(t: Translator, name: Value, result: Value, *arguments: Value) -> Value | None:
    """Call C's function or LLVM's intrinsic. The result is `int`, `float` or None; a word passes for a pointer."""
    kind = {int: INT, float: FLOAT, None: None}[t.known(result)]
    pure = "nobuiltin nounwind willreturn memory(none)" if kind is FLOAT and "." not in name.const else ""
    given = [(each.kind.llvm, each.ir) for each in arguments]
    called = t.invoke(kind.llvm if kind else "void", t.known(name), *given, traits=pure)
    return Value(kind, called) if kind else None


@primitive
def call_at(t: Translator, address: Value, argument: Value) -> Value:
    """Call another unit's raw entry."""
    function = t.emit(f"inttoptr i64 {address.ir} to ptr")
    return Value(INT, t.emit(f"call i64 {function}(i64 %registers, i64 {argument.ir})"))


@primitive
def to_float(t: Translator, value: Value) -> Value:
    return t.as_float(value)


@primitive
def truncated(t: Translator, value: Value) -> Value:
    """A float's whole part, or the nearest word to that."""
    return Value(INT, t.invoke("i64", "llvm.fptosi.sat.i64.f64", ("double", value.ir)))


@primitive
def to_single(t: Translator, value: Value) -> Value:
    """A float, rounded to 32 bits."""
    return Value(FLOAT, t.emit(f"fpext float {t.emit(f'fptrunc double {value.ir} to float')} to double"))


@primitive
def bits_of(t: Translator, value: Value) -> Value:
    return Value(INT, t.emit(f"bitcast double {value.ir} to i64"))


@primitive
def float_of(t: Translator, word: Value) -> Value:
    return Value(FLOAT, t.emit(f"bitcast i64 {word.ir} to double"))


def _element(t: Translator, address: Value, index: Value | None, dtype: Value | None) -> tuple[np.dtype, str, str]:
    item = np.dtype(t.known(dtype) if dtype else "int64")
    llvm = {4: "float", 8: "double"}[item.itemsize] if item.kind == "f" else f"i{8 * item.itemsize}"
    base = t.emit(f"inttoptr i64 {address.ir} to ptr")
    return item, llvm, t.emit(f"getelementptr inbounds {llvm}, ptr {base}, i64 {index.ir}") if index else base


@primitive
def peek(t: Translator, address: Value, index: Any = None, dtype: Any = None, region: Any = None) -> Value:
    """The int, float or bool at an address or a Buffer. LLVM takes it that two regions never overlap."""
    item, llvm, place = _element(t, address, index, dtype)
    loaded = t.emit(f"load {llvm}, ptr {place}, align 1{t.module.region(region.const if region else 'data')}")
    if item.kind == "f":
        return Value(FLOAT, loaded if llvm == "double" else t.emit(f"fpext float {loaded} to double"))
    if item.kind == "b":
        return Value(BOOL, t.emit(f"icmp ne i8 {loaded}, 0"))
    kind = integer(65 if item == np.uint64 else 64)
    widen = "zext" if item.kind == "u" else "sext"
    return Value(kind, loaded if llvm == kind.llvm else t.emit(f"{widen} {llvm} {loaded} to {kind.llvm}"))


@primitive
def poke(t: Translator, address: Value, index: Value, value: Value, dtype: Any = None, region: Any = None) -> None:
    """Store a float as a float type, or an int's or a bool's low bits as another."""
    if isinstance(address.kind, Object):
        t.writing(address)
    item, llvm, place = _element(t, address, index, dtype)
    if item.kind == "f":
        stored = value.ir if llvm == "double" else t.emit(f"fptrunc double {value.ir} to float")
    else:
        stored = t.resized(value, llvm)
    t.do(f"store {llvm} {stored}, ptr {place}, align 1{t.module.region(region.const if region else 'data')}")


@primitive
def prefetch(t: Translator, address: Value) -> None:
    """Any word will do for the address."""
    place = t.emit(f"inttoptr i64 {address.ir} to ptr")
    t.invoke("void", "llvm.prefetch.p0", ("ptr", place), ("i32", "0"), ("i32", "3"), ("i32", "1"))


@primitive
def copy_bytes(t: Translator, target: Value, source: Value, size: Value) -> None:
    """They may overlap."""
    if isinstance(target.kind, Object):
        t.writing(target)
    pointers = [("ptr", t.emit(f"inttoptr i64 {each.ir} to ptr")) for each in (target, source)]
    t.invoke("void", "llvm.memmove.p0.p0.i64", *pointers, ("i64", size.ir), ("i1", "false"))


@primitive
def data(t: Translator, content: Value) -> Value:
    """The address of constant bytes."""
    return Value(INT, t.module.data(bytes(t.known(content))))


def _checked_count(t: Translator, count: Value) -> str:
    if not (count.known and 0 <= count.const < _MOST_ITEMS):
        t.require(t.emit(f"icmp ult i64 {count.ir}, {_MOST_ITEMS}"), "memory ran short")
    return count.ir


@primitive
def allocate(t: Translator, size: Value) -> Value:
    """The address of so many bytes, which are not cleared. They last while anything points into them."""
    return Value(INT, t.allocate(t.emit(f"and i64 {t.emit(f'add i64 {_checked_count(t, size)}, 7')}, -8")))


class Buffer:
    """Room for items, of a kind that covers all that is ever stored there. Nothing checks an index."""

    @whole_primitive
    def __getitem__(t: Any, self: Value, index: Value) -> Value:
        return t.item(self, index.ir)

    @whole_primitive
    def __setitem__(t: Any, self: Value, index: Value, value: Value) -> None:
        t.set_item(self, index.ir, value)


@primitive
def buffer(t: Translator, count: Value, like: Value | None = None) -> Value:
    """A new Buffer, whose items are not cleared."""
    kind = like.kind if like else t.new_object(Buffer)
    size = 8 * kind.root.slots.get(ITEM, NEVER).words
    return Value(kind, "0" if count.const == 0 else t.allocate(t.emit(f"mul i64 {_checked_count(t, count)}, {size}")))


@primitive
def pointer(t: Translator, address: Value, like: Value | None = None) -> Value:
    """An address as a Buffer, for `peek` and `poke`, so that it can have marks."""
    return Value(like.kind if like else t.new_object(Buffer), address.ir)


@primitive
def address_of(t: Translator, value: Value) -> Value:
    """Of a Buffer or an instance."""
    return Value(INT, value.ir)


@primitive
def frozen(t: Translator, items: Value, count: Value) -> Value:
    """A tuple of the first items of a Buffer that will not change again."""
    return Value(Run(items.kind.root.slots.get(ITEM, NEVER)), (Value(INT, items.ir), count))


@primitive
def run_item(t: Translator, run: Value, index: Value) -> Value:
    """Of a tuple that is not fixed. Its field 1 is its length."""
    return t.load(run.kind.item, t.at(run.ir[0].ir, index.ir, run.kind.item.words), ir.ITEMS)


@primitive
def fence(t: Translator) -> None:
    """No access moves across it: for where memory is used again as another kind."""
    t.do('fence syncscope("singlethread") seq_cst')


@primitive
def stack_bottom(t: Translator) -> Value:
    """An address on the stack, above which are all the callers' variables, and their registers too."""
    t.invoke("void", "llvm.eh.unwind.init")
    return Value(INT, t.emit(f"ptrtoint ptr {t.invoke('ptr', 'llvm.stacksave.p0')} to i64"))


@primitive
def register(t: Translator, place: Value) -> Value:
    return t.load(INT, t.at("%registers", place.ir), "heap")


@primitive
def set_register(t: Translator, place: Value, value: Value) -> None:
    t.store(value, t.at("%registers", place.ir), "heap")


@primitive
def ask(t: Translator, request: Value, first: Value, second: Value) -> None:
    """Call back into Python, and give up if it could not do as it was asked."""
    answer = t.emit(f"call i64 @{CALLBACK}(i64 {request.ir}, i64 {first.ir}, i64 {second.ir})")
    t.require(t.emit(f"icmp ne i64 {answer}, 0"), "a call into Python failed")


class _Cells:
    @whole_primitive
    def __getitem__(t: Any, self: Value, key: Value) -> Value:
        return t.read_cell(t.everywhere, t.known(key))

    @whole_primitive
    def __setitem__(t: Any, self: Value, key: Value, value: Value) -> None:
        t.write_cell(t.everywhere, t.known(key), value)


class _Now(Special):
    cls = _Cells

    def get(self, translator: Any, name: str) -> Any:
        return translator.read_cell(translator.everywhere, name)

    def set(self, translator: Any, name: str, value: Any) -> None:
        translator.write_cell(translator.everywhere, name, value)


now: Any = _Now()
"""Variables that last through one call of an entry, as attributes or by constant keys. LLVM keeps them in registers."""
