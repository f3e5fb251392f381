"""A partition's matches. They wait in files beside the checkpoints, which hold only the files' names.

So the answer need not fit in memory, and is still published whole or not at all. No name is used twice: what a
replay writes again gets a new file, and a task that was given up can spoil nothing.
"""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from giraphy.errors import JobError
from giraphy.patterns import cells
from giraphy.pregel.storage import arrow_blocks
from giraphy.rounds import Block
from hdfs_io.locations import Location
from hdfs_io.outputs import CELLS
from hdfs_io.sql.evaluation import evaluate
from hdfs_io.sql.trees import Tree, columns_in

_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)


def columns_of(trees: Sequence[Tree], values: cells.Cells, length: int) -> list[pa.Array]:
    def column(tree: Tree) -> pa.Array:
        value = cells.evaluated("--select", lambda some, _: evaluate(tree, some), values, length)
        data = pa.repeat(value.data[0], length) if value.constant else value.data
        # Whether cells of text are whole numbers differs from batch to batch.
        of_text = any(values[leaf].untyped for leaf in columns_in(tree)) and tree[0] not in ("cast", "length")
        return data.cast(pa.float64(), safe=False) if of_text and data.type == pa.int64() else data

    return list(map(column, trees))


def schema_of(titles: Sequence[str], samples: Sequence[Sequence[pa.Array]]) -> pa.Schema:
    """From each shape's columns, of which those that a shorter path lacks have no type."""
    fields = []
    for place, title in enumerate(titles):
        types = [columns[place].type for columns in samples if columns[place].type != pa.null()] or [pa.string()]
        common = pa.float64() if set(types) == {pa.int64(), pa.float64()} else types[0]
        fields.append(pa.field(title, common, metadata=CELLS))
    return pa.schema(fields)


class Results:
    def __init__(self, schema: pa.Schema, files: list[Any] | None = None) -> None:
        self.schema = schema
        self._files: list[Any] = files or []  # the path of each below the checkpoints' directory, and its CRC-32
        self._held: list[pa.RecordBatch] = []
        self._bytes = 0

    def add(self, columns: Sequence[pa.Array]) -> None:
        fitted = [
            each if each.type == f.type else each.cast(f.type) for each, f in zip(columns, self.schema, strict=True)
        ]
        self._held.append(batch := pa.RecordBatch.from_arrays(fitted, schema=self.schema))
        self._bytes += 8 * len(batch) * len(fitted) + sum(each.nbytes for each in fitted if each.type == pa.string())

    def store_if_over(self, size: int, directory: Location, folder: str) -> None:
        if self._bytes <= size:
            return
        with pa.ipc.new_stream(sink := pa.BufferOutputStream(), self.schema, options=_COMPRESSED) as writer:
            writer.write(self._table())
        data, path = sink.getvalue().to_pybytes(), f"{folder}/{os.urandom(8).hex()}.arrow"
        try:
            if not self._files:
                (directory / folder).mkdirs(private=True)
            (directory / path).write_bytes(data)
        except OSError as error:
            cause = f"{error.strerror or error}; free some space, or change --checkpoint-dir"
            raise JobError(f"cannot write the matches to {directory.uri}, where they wait: {cause}") from None
        self._files.append([path, zlib.crc32(data)])
        self._held, self._bytes = [], 0

    def _table(self) -> pa.Table:
        return pa.Table.from_batches(self._held, self.schema)

    def tables(self, directory: Location, rows: int) -> Iterator[pa.Table]:
        """The first rows, in at least one table."""
        for path, checksum in self._files:
            if rows <= 0:
                break
            try:
                data = (directory / path).read_bytes()
            except FileNotFoundError:
                data = b""
            if zlib.crc32(data) != checksum:
                raise JobError(f"{directory / path}, which held matches, is missing or damaged: run without --resume")
            yield (table := pa.ipc.open_stream(data).read_all()).slice(0, rows)
            rows -= len(table)
        else:
            if rows > 0 or not self._files:
                yield self._table().slice(0, rows)

    def block(self) -> Block:
        return {
            "files": np.frombuffer(json.dumps(self._files).encode(), np.uint8),
            "held": arrow_blocks.packed(self._table()),
        }

    @classmethod
    def of(cls, block: Block) -> Results:
        held = arrow_blocks.unpacked(block["held"])
        (results := cls(held.schema, json.loads(block["files"].tobytes()))).add(held.columns)
        return results
