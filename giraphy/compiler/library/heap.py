"""Memory for one vertex's call. Objects are cut from a small heap, which is simply used again for the next vertex.

A call that needs more gets blocks from `malloc`. Those are freed by marking and sweeping: any word on the stack, in
the heap or in a marked block that points into a block keeps it.
"""

from __future__ import annotations

from typing import Any

from giraphy.compiler.abi import ALLOWANCE, BLOCK_COUNT, BLOCK_ROOM, BLOCKS, HEAP_FREE, HEAP_START, STACK_TOP
from giraphy.compiler.language.registry import outlined, primitive, unchecked
from giraphy.compiler.language.values import Value, number
from giraphy.compiler.library.machine import (
    fence,
    instruction,
    native,
    now,
    peek,
    poke,
    register,
    set_register,
    stack_bottom,
)
from giraphy.compiler.library.translating import noted

_LEAST_ALLOWANCE = 8 << 20  # bytes between collections
_SLACK = 16  # an optimised loop may hold only an address just outside its block


def clear_heap() -> None:
    if noted("allocates"):
        fence()
        now.kept = 0
        set_register(HEAP_FREE, register(HEAP_START))
        if register(BLOCKS):
            free_blocks()


def kept(key: Any, make: Any) -> Any:
    """What `make()` gave the first time that this vertex's call asked, for this constant key."""
    if not now.kept & _bit_for(key):
        now[key] = make()
        now.kept |= _bit_for(key)
    return now[key]


@primitive
def _bit_for(t: Any, key: Value) -> Value:
    keys = t.notebook.setdefault("kept", {})
    return number(1 << keys.setdefault(key.const, len(keys)))


@outlined
@unchecked
def free_blocks() -> int:
    """`BLOCKS` has an address and a size for each."""
    for at in range(register(BLOCK_COUNT)):
        native("free", None, peek(register(BLOCKS), 2 * at))
    native("free", None, register(BLOCKS))
    for place in (BLOCKS, BLOCK_COUNT, BLOCK_ROOM, ALLOWANCE):
        set_register(place, 0)
    return 0


@unchecked
def new_block(size: int) -> int:
    """Its address, or 0 if there is no memory."""
    if register(ALLOWANCE) < -_LEAST_ALLOWANCE:
        _collect()
    count = register(BLOCK_COUNT)
    if count == register(BLOCK_ROOM):
        larger = native("realloc", int, register(BLOCKS), 16 * (2 * count + 1024))
        if not larger:
            return 0
        set_register(BLOCKS, larger)
        set_register(BLOCK_ROOM, 2 * count + 1024)
    block = native("malloc", int, size + _SLACK + 1)  # or an address of the next block would keep this one
    if block:
        poke(register(BLOCKS), 2 * count, block)
        poke(register(BLOCKS), 2 * count + 1, size)
        set_register(BLOCK_COUNT, count + 1)
        set_register(ALLOWANCE, register(ALLOWANCE) - size - 32)
    return block


@outlined
@unchecked
def _collect() -> None:
    bottom, blocks, count = stack_bottom(), register(BLOCKS), register(BLOCK_COUNT)
    pending = native("malloc", int, 16 * count + 32)  # the spans of memory that are still to be searched
    if not pending:
        return
    _sort(blocks, count, pending)
    poke(pending, 0, bottom)
    poke(pending, 1, register(STACK_TOP) - bottom)
    poke(pending, 2, register(HEAP_START))
    poke(pending, 3, register(HEAP_FREE) - register(HEAP_START))
    waiting = 2
    while waiting:
        waiting -= 1
        start, size = peek(pending, 2 * waiting), peek(pending, 2 * waiting + 1)
        for at in range(size >> 3):
            waiting = _mark(peek(start, at), blocks, count, pending, waiting)
    native("free", None, pending)
    kept = live = 0
    for at in range(count):
        block, size = peek(blocks, 2 * at), peek(blocks, 2 * at + 1)
        if size & 1:
            poke(blocks, 2 * kept, block)
            poke(blocks, 2 * kept + 1, size - 1)
            kept, live = kept + 1, live + size
        else:
            native("free", None, block)
    set_register(BLOCK_COUNT, kept)
    set_register(ALLOWANCE, live)


@unchecked
def _mark(word: int, blocks: int, count: int, pending: int, waiting: int) -> int:
    """A marked block's size is odd."""
    first, end = peek(blocks) - _SLACK, peek(blocks, 2 * count - 2) + peek(blocks, 2 * count - 1) + _SLACK
    if not instruction("icmp ule", word - first, end - first):
        return waiting
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if peek(blocks, 2 * middle) - _SLACK <= word else (low, middle)
    for at in range(max(low - 1, 0), low + 1):
        block, size = peek(blocks, 2 * at), peek(blocks, 2 * at + 1)
        if word <= block + size + _SLACK and not size & 1:
            poke(blocks, 2 * at + 1, size + 1)
            poke(pending, 2 * waiting, block)
            poke(pending, 2 * waiting + 1, size)
            waiting += 1
    return waiting


@unchecked
def _sort(blocks: int, count: int, spare: Any) -> None:
    """By address, merging to and fro an even number of times."""
    source, target, width = blocks, spare, 1
    while width < count or source != blocks:
        for start in range(0, count, 2 * width):
            left, middle, stop = start, min(start + width, count), min(start + 2 * width, count)
            right = middle
            for place in range(start, stop):
                takes_left = left < middle and (right == stop or peek(source, 2 * left) < peek(source, 2 * right))
                taken = left if takes_left else right
                poke(target, 2 * place, peek(source, 2 * taken))
                poke(target, 2 * place + 1, peek(source, 2 * taken + 1))
                left, right = left + takes_left, right + 1 - takes_left
        source, target, width = target, source, 2 * width
