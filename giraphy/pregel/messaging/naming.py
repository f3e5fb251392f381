"""In a graph of names, a block takes along the text of the ids in it, so that its receiver can order and show them.

Neither executor keeps track of what it sends. The finished block's words are looked up among the keys that the sender
knows: those that the layout gives to ids, and all of them where it leaves that open. A number that happens to be a key
costs a few bytes and does no harm.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from giraphy.compiler.abi import log_shapes
from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.schema import Phase, Schema
from giraphy.rounds import Block

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable


def attach_names(blocks: dict[int, Block], sender: int, names: NameTable, schema: Schema, phase: Phase) -> None:
    """To the blocks that `Outbox.close` made."""
    for receiver, block in blocks.items():
        sent = phase.narrowed(int(block["kind"][0])) if "kind" in block else phase
        shapes = log_shapes(schema, sent) | {"messages": (0, sent.sends), "hubs": (1, sent.sends)}
        words = [part for log in block if log in shapes for part in _possible_keys(block, log, *shapes[log])]
        if words and receiver != sender:
            text = names.block(words[0] if len(words) == 1 else np.concatenate(words))
            if len(text["name_offsets"]) > 1:
                block |= text


def _possible_keys(block: Block, log: str, head: int, layout: Layout | None) -> Iterator[np.ndarray]:
    records, heap = block[log], block.get(f"{log}_heap")
    if layout is None or layout.has_objects:
        yield records
    else:
        columns = [] if log == "hubs" else list(range(head))
        columns += [head + at for at, leaf in layout.leaves if leaf.kind == "id"]
        yield from (records[column :: head + layout.width] for column in columns)
    if heap is not None and layout and (layout.has_objects or any(leaf.dtype == "id" for _, leaf in layout.leaves)):
        yield heap
