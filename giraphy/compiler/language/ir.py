"""LLVM's IR as lines of text, which is many times quicker to write than llvmlite's objects."""

from __future__ import annotations

import itertools
import struct

from giraphy.compiler.abi import COLLECTOR, HEAP_END, HEAP_FREE, LOAD_COLLECTOR, STACK_TOP
from giraphy.compiler.machine.linking import ARRAY_DATA, CALLBACK

ITEMS = "items"  # the region that holds every buffer's own

_PRELUDE = f"""
declare i64 @{CALLBACK}(i64, i64, i64) cold
define internal i64 @allocate(i64 %registers, i64 %bytes) {{
  %base = inttoptr i64 %registers to ptr
  %free.at = getelementptr i64, ptr %base, i64 {HEAP_FREE}
  %end.at = getelementptr i64, ptr %base, i64 {HEAP_END}
  %free = load i64, ptr %free.at, !tbaa !2
  %end = load i64, ptr %end.at, !tbaa !2
  %next = add i64 %free, %bytes
  %full = icmp ugt i64 %next, %end
  br i1 %full, label %slow, label %quick
quick:
  store i64 %next, ptr %free.at, !tbaa !2
  ret i64 %free
slow:
  %block = call i64 @allocate.slowly(i64 %registers, i64 %bytes)
  ret i64 %block
}}
define internal i64 @allocate.slowly(i64 %registers, i64 %bytes) cold noinline {{
start:
  %base = inttoptr i64 %registers to ptr
  %known.at = getelementptr i64, ptr %base, i64 {COLLECTOR}
  %known = load i64, ptr %known.at
  %unknown = icmp eq i64 %known, 0
  br i1 %unknown, label %ask, label %call
ask:
  %loaded = call i64 @{CALLBACK}(i64 {LOAD_COLLECTOR}, i64 0, i64 0)
  %refused = icmp eq i64 %loaded, 0
  br i1 %refused, label %fail, label %call
call:
  %address = phi i64 [%known, %start], [%loaded, %ask]
  %collector = inttoptr i64 %address to ptr
  %block = call i64 %collector(i64 %registers, i64 %bytes)
  ret i64 %block
fail:
  ret i64 0
}}
!0 = !{{!"memory"}}
!1 = !{{!"heap", !0}}
!2 = !{{!1, !1, i64 0}}
!3 = !{{!"branch_weights", i32 2000, i32 1}}
"""
LIKELY = ", !prof !3"


def double(number: float) -> str:
    return f"0x{struct.pack('>d', number).hex()}"


def doorway(name: str, parameters: str, raw: bool) -> str:
    """The function that others call. It notes where the stack begins, for the collector."""
    opening = f"""
  %object = inttoptr i64 %given to ptr
  %data = getelementptr i8, ptr %object, i64 {ARRAY_DATA}
  %registers = load i64, ptr %data
  %base = inttoptr i64 %registers to ptr
  %top.at = getelementptr i64, ptr %base, i64 {STACK_TOP}
  %top = alloca i64
  store ptr %top, ptr %top.at"""
    return f"""define i64 @{name}(i64 %{"registers" if raw else "given"}{parameters}) {{{"" if raw else opening}
  %result = notail call i64 @{name}.body(i64 %registers{parameters})
  ret i64 %result
}}"""


class Block:
    __slots__ = ("label", "lines")

    def __init__(self, label: str) -> None:
        self.label, self.lines = label, list[str]()


class Function:
    def __init__(self, head: str, is_entry: bool) -> None:
        self.head, self.is_entry = head, is_entry
        self.blocks: list[Block] = []
        self.opening: list[str] = []
        self.exits: dict[int, Block] = {}  # where it gives up, for each site
        self.rescue: Block | None = None  # where giving up leads instead, for now
        self._slots: dict[object, str] = {}

    def slot(self, key: object, llvm: str) -> str:
        """A place on the stack, which starts as zero. LLVM turns it into registers."""
        if (name := self._slots.get(key)) is None:
            name = self._slots[key] = f"%slot{len(self._slots)}"
            self.opening += f"{name} = alloca {llvm}", f"store {llvm} zeroinitializer, ptr {name}"
        return name

    def __str__(self) -> str:
        lines = [f"define {self.head} {{", *self.opening, f"br label %{self.blocks[0].label}"]
        for block in self.blocks:
            lines += f"{block.label}:", *block.lines
        return "\n".join([*lines, "}"])


class Module:
    def __init__(self) -> None:
        self.functions: list[Function] = []
        self.declarations: dict[str, str] = {}
        self.numbers = itertools.count()
        self._data: dict[bytes, str] = {}
        self._regions = {"heap": 1}
        self._metadata: list[str] = []

    def data(self, content: bytes) -> str:
        """The address of constant bytes, after which a word of zeros may be read."""
        return f"ptrtoint (ptr {self._data.setdefault(content, f'@data{len(self._data)}')} to i64)"

    def region(self, name: str, parent: str | None = None) -> str:
        """What tells LLVM that an access cannot touch any other region, but for a parent and its children."""
        if name not in self._regions:
            if parent:
                self.region(parent)
            number = self._regions[name] = 4 + len(self._metadata)
            self._metadata += (
                f'!{number} = !{{!"region {number}", !{self._regions[parent] if parent else 0}}}',
                f"!{number + 1} = !{{!{number}, !{number}, i64 0}}",
            )
        return f", !tbaa !{self._regions[name] + 1}"

    def plain_loop(self) -> str:
        """For the branch that closes a loop which is not to be unrolled: that would double the time to compile it."""
        number = 4 + len(self._metadata)
        self._metadata += (
            f"!{number} = distinct !{{!{number}, !{number + 1}}}",
            f'!{number + 1} = !{{!"llvm.loop.unroll.disable"}}',
        )
        return f", !llvm.loop !{number}"

    def __str__(self) -> str:
        data = []
        for content, name in self._data.items():
            escaped = "\\" + (content + bytes(8)).hex("\\")
            data.append(f'{name} = private constant [{len(content) + 8} x i8] c"{escaped}", align 8')
        return "\n".join([_PRELUDE, *self.declarations.values(), *data, *map(str, self.functions), *self._metadata])
