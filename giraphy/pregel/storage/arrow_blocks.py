"""Arrow's columns as one array of a block or a snapshot, in Arrow's stream format."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from hdfs_io.buffers import from_numpy, whole

KEY = ""  # the title of a column of keys, which no field or kept column has


def packed(columns: pa.RecordBatch | pa.Table) -> np.ndarray:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, columns.schema) as writer:
        writer.write(columns)
    return np.frombuffer(sink.getvalue(), np.uint8)


def unpacked(data: np.ndarray) -> pa.RecordBatch:
    aligned = data if data.__array_interface__["data"][0] % 8 == 0 else data.copy()
    table = pa.ipc.open_stream(pa.py_buffer(aligned)).read_all()
    return pa.RecordBatch.from_arrays([whole(column) for column in table.columns], schema=table.schema)


def batch_of(columns: Mapping[str, pa.Array]) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


def keyed(keys: np.ndarray, columns: pa.RecordBatch) -> pa.RecordBatch:
    return columns.append_column(KEY, from_numpy(keys))


def end_to_end(parts: Sequence[pa.RecordBatch | int]) -> dict[str, pa.Array]:
    """A number stands for that many rows without columns. What a part lacks is null."""
    types = {field.name: field.type for part in parts if not isinstance(part, int) for field in part.schema}
    types = {name: pa.large_string() if type == pa.string() else type for name, type in types.items()}

    def column(part: pa.RecordBatch | int, name: str) -> pa.Array:
        if isinstance(part, int) or name not in part.schema.names:
            return pa.nulls(part if isinstance(part, int) else len(part), types[name])
        return part[name].cast(types[name])

    return {name: pa.concat_arrays([column(part, name) for part in parts]) for name in types}
