"""The entry that runs a user's partitioner."""

from __future__ import annotations

from typing import Any

from giraphy.compiler.library.buffers import array_data, array_length
from giraphy.compiler.library.heap import clear_heap
from giraphy.compiler.library.machine import peek, poke
from giraphy.compiler.library.protocols import index_of


def owners(partitioner: Any, keys: int, partitions: int, found: int) -> int:
    """Returns how many keys it placed before one that got no partition."""
    for at in range(array_length(keys)):
        owner = index_of(partitioner(peek(array_data(keys), at), partitions))
        if not 0 <= owner < partitions:
            return at
        poke(array_data(found), at, owner, "int32")
        clear_heap()
    return array_length(keys)
