"""Values while translating: making them, converting them between kinds, and moving them to and from memory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NoReturn

from giraphy.compiler.abi import NO_MEMORY
from giraphy.compiler.language import ir
from giraphy.compiler.language.kinds import (
    BOOL,
    FLOAT,
    INT,
    NEVER,
    NONE,
    Kind,
    Number,
    Record,
    Run,
    Static,
    Union,
    integer,
    words_in,
)

UNKNOWN: Any = object()


class Unreachable(Exception):
    """The path that was being translated has ended: it returned, raised or gave up."""


class Value:
    """`ir` is LLVM's name for one machine value, or else a Value for each of the kind's fields."""

    __slots__ = ("kind", "ir", "const")

    def __init__(self, kind: Any, ir: Any, const: Any = UNKNOWN) -> None:
        self.kind, self.ir, self.const = kind, ir, const

    @property
    def known(self) -> bool:
        return self.const is not UNKNOWN

    def leaves(self) -> list[str]:
        return [self.ir] if self.kind.llvm else [leaf for field in self.ir for leaf in field.leaves()]


def static(value: Any) -> Value:
    return Value(NONE if value is None else Static(value), (), value)


def number(value: Any) -> Value:
    if isinstance(value, bool):
        return Value(BOOL, str(value).lower(), value)
    if isinstance(value, float):
        return Value(FLOAT, ir.double(value), value)
    return Value(integer(bits_in(value)), str(value), value)


def bits_in(whole: int) -> int:
    return (~whole if whole < 0 else whole).bit_length() + 1


def record(cls: Any, fields: Any, const: Any = UNKNOWN) -> Value:
    fields = tuple(fields)
    if cls is tuple and const is UNKNOWN and all(field.known for field in fields):
        const = tuple(field.const for field in fields)
    return Value(Record(cls, tuple(field.kind for field in fields)), fields, const)


def assembled(kind: Kind, leaves: Iterator[str]) -> Value:
    if kind.llvm:
        return Value(kind, next(leaves))
    if isinstance(kind, Static):
        return Value(kind, (), kind.value)
    return Value(kind, tuple(assembled(field, leaves) for field in kind.fields))


def zero(kind: Kind) -> Value:
    return assembled(kind, ("0.0" if leaf == "double" else "false" if leaf == "i1" else "0" for leaf in kind.leaves))


class Values:
    module: ir.Module
    function: ir.Function
    block: ir.Block

    def give_up(self, reason: str) -> NoReturn:
        """End this path by handing the vertex to the interpreter."""
        raise NotImplementedError

    def require(self, condition: str, reason: str) -> None:
        """Give up unless it holds."""
        raise NotImplementedError

    def emit(self, instruction: str) -> str:
        name = f"%v{next(self.module.numbers)}"
        self.block.lines.append(f"{name} = {instruction}")
        return name

    def do(self, instruction: str) -> None:
        self.block.lines.append(instruction)

    def new_block(self) -> ir.Block:
        self.function.blocks.append(block := ir.Block(f"b{next(self.module.numbers)}"))
        return block

    def invoke(self, result: str, name: str, *arguments: tuple[str, str], traits: str = "") -> str:
        """Call one of LLVM's intrinsics, or a function of C's."""
        self.module.declarations[name] = f"declare {result} @{name}({', '.join(t for t, _ in arguments)}) {traits}"
        call = f"call {result} @{name}({', '.join(map(' '.join, arguments))})"
        if result != "void":
            return self.emit(call)
        self.do(call)
        return ""

    def resized(self, value: Value, llvm: str) -> str:
        """An integer or a bool at another width. Narrowing drops bits."""
        if value.kind.llvm == llvm:
            return value.ir
        width = int(llvm[1:])
        if value.known:
            return str((value.const + (1 << width - 1)) % (1 << width) - (1 << width - 1))
        how = "zext" if value.kind is BOOL else "sext" if int(value.kind.llvm[1:]) < width else "trunc"
        return self.emit(f"{how} {value.kind.llvm} {value.ir} to {llvm}")

    def coerce(self, value: Value, kind: Kind) -> Value:
        """The same value as a kind that covers its own."""
        given = value.kind
        if given is kind:
            return value
        if isinstance(kind, Union):
            return self._as_union(value, kind)
        if isinstance(kind, Number):
            return Value(kind, self.resized(value, kind.llvm), value.const)
        if isinstance(kind, Run):
            return self._as_run(value, kind)
        if isinstance(kind, Record):
            return Value(kind, tuple(map(self.coerce, value.ir, kind.fields)))
        return Value(kind, value.ir, value.const)

    def _as_union(self, value: Value, kind: Union) -> Value:
        places = {member.key: place for place, member in enumerate(kind.members)}
        held = value.ir[1:] if isinstance(value.kind, Union) else (value,)
        moves = [places[member.kind.key] for member in held]
        if not isinstance(value.kind, Union):
            tag = str(moves[0])
        else:
            tag = old = value.ir[0].ir
            for place, moved in enumerate(moves):
                if place != moved:
                    tag = self.emit(f"select i1 {self.emit(f'icmp eq i64 {old}, {place}')}, i64 {moved}, i64 {tag}")
        given = dict(zip(moves, held, strict=True))
        members = [
            self.coerce(given[place], member) if place in given else zero(member)
            for place, member in enumerate(kind.members)
        ]
        return Value(kind, (Value(INT, tag), *members))

    def _as_run(self, value: Value, kind: Run) -> Value:
        size = 8 * kind.item.words
        if not isinstance(value.kind, Run):
            address = self.allocate(str(size * len(value.ir))) if value.ir else "0"
            for place, item in enumerate(value.ir):
                self.store(self.coerce(item, kind.item), self.at(address, str(place * kind.item.words)), ir.ITEMS)
            return Value(kind, (Value(INT, address), number(len(value.ir))))
        old, (source, count) = value.kind.item, value.ir
        if old is NEVER or old.identity() == kind.item.identity():
            return Value(kind, value.ir)
        address = self.allocate(self.emit(f"mul i64 {count.ir}, {size}"))
        counter = self.function.slot(next(self.module.numbers), "i64")
        test, body, done = self.new_block(), self.new_block(), self.new_block()
        self.do(f"store i64 0, ptr {counter}\nbr label %{test.label}")
        self.block = test
        index = self.emit(f"load i64, ptr {counter}")
        self.do(f"br i1 {self.emit(f'icmp slt i64 {index}, {count.ir}')}, label %{body.label}, label %{done.label}")
        self.block = body
        item = self.coerce(self.load(old, self.at(source.ir, index, old.words), ir.ITEMS), kind.item)
        self.store(item, self.at(address, index, kind.item.words), ir.ITEMS)
        self.do(f"store i64 {self.emit(f'add i64 {index}, 1')}, ptr {counter}\nbr label %{test.label}")
        self.block = done
        return Value(kind, (Value(INT, address), count))

    def allocate(self, size: str) -> str:
        """Bytes, in whole words, that last as long as the vertex's call and something points at them."""
        address = self.emit(f"call i64 @allocate(i64 %registers, i64 {size})")
        self.require(self.emit(f"icmp ne i64 {address}, 0"), NO_MEMORY)
        return address

    def at(self, address: str, index: str, words: int = 1) -> str:
        base = self.emit(f"inttoptr i64 {address} to ptr")
        return base if index == "0" else self.emit(f"getelementptr inbounds [{words} x i64], ptr {base}, i64 {index}")

    def load(self, kind: Kind, pointer: str, region: str, parent: str | None = None) -> Value:
        if kind is NEVER:
            self.give_up("nothing was ever stored here")
        tag, leaves = self.module.region(region, parent), []
        for leaf, place in self._places(kind, pointer):
            loaded = self.emit(f"load {'i64' if leaf == 'i1' else leaf}, ptr {place}, align 8{tag}")
            leaves.append(self.emit(f"trunc i64 {loaded} to i1") if leaf == "i1" else loaded)
        return assembled(kind, iter(leaves))

    def store(self, value: Value, pointer: str, region: str, parent: str | None = None) -> None:
        tag = self.module.region(region, parent)
        for (leaf, place), name in zip(self._places(value.kind, pointer), value.leaves(), strict=True):
            if leaf == "i1":
                leaf, name = "i64", self.emit(f"zext i1 {name} to i64")
            self.do(f"store {leaf} {name}, ptr {place}, align 8{tag}")

    def _places(self, kind: Kind, pointer: str) -> Iterator[tuple[str, str]]:
        offset = 0
        for leaf in kind.leaves:
            yield leaf, self.emit(f"getelementptr inbounds i64, ptr {pointer}, i64 {offset}") if offset else pointer
            offset += words_in(leaf)
