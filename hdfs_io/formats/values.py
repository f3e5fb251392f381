"""Python's values, as JSON and its like give them, as a column. Nothing is rounded: what fits no type becomes text."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from hdfs_io.buffers import from_numpy, from_text, offsets_of
from hdfs_io.kinds import kind_of, kind_of_cells
from hdfs_io.layout import ReadOptions

_EXACT = 1 << 53
_MOST_FIELDS = 64  # an object with more is a mapping


def column_of(values: Sequence[Any], kind: str = "") -> pa.Array:
    """`kind` is what earlier rows held, which settles whether objects are records or mappings."""
    types = set(map(type, values))
    present = np.array([value is not None for value in values]) if type(None) in types else None
    types -= {type(None)}
    if not types:
        return pa.nulls(len(values), pa.string())
    if list in types:
        lists = [value if isinstance(value, list) else [] if value is None else [value] for value in values]
        offsets = offsets_of(np.fromiter(map(len, lists), np.int64, len(lists))).astype(np.int32)
        items = column_of([item for items in lists for item in items])
        return pa.ListArray.from_arrays(from_numpy(offsets), items, mask=_absent(present))
    keys = list(dict.fromkeys(key for value in values for key in value or ())) if types == {dict} else []
    if types == {dict} and (kind.endswith("[]") or kind != "struct" and _are_mappings(values, keys)):
        mappings = [value or {} for value in values]
        offsets = offsets_of(np.fromiter(map(len, mappings), np.int64, len(mappings))).astype(np.int32)
        items = column_of([item for mapping in mappings for item in mapping.values()])
        return pa.MapArray.from_arrays(
            from_numpy(offsets), from_text([key for each in mappings for key in each]), items
        )
    if 0 < len(keys) <= _MOST_FIELDS:
        fields = [column_of([(value or {}).get(key) for value in values]) for key in keys]
        return pa.StructArray.from_arrays(fields, keys, mask=_absent(present))
    with suppress(OverflowError):
        numbers = values if present is None else [value or 0 for value in values]
        if types in ({bool}, {int}):
            return _with_nulls(from_numpy(np.array(numbers, bool if bool in types else np.int64)), present)
        if types <= {int, float} and not any(isinstance(value, int) and abs(value) > _EXACT for value in values):
            return _with_nulls(from_numpy(np.array(numbers, np.float64)), present)
    return _with_nulls(from_text([value if isinstance(value, str) else _text(value) for value in values]), present)


def _are_mappings(objects: Sequence[Any], keys: Sequence[str]) -> bool:
    """Such as targets with their weights: the keys are numbers, or the items are and no key is in every row."""
    if all(key.lstrip("-").isdecimal() for key in keys):
        return True
    filled = list(filter(None, objects))
    are_numbers = all(isinstance(item, int | float) for each in filled for item in each.values())
    return are_numbers and not any(all(key in each for each in filled) for key in keys)


def _text(value: Any) -> str:
    return "" if value is None else json.dumps(value, ensure_ascii=False, default=str)


def _absent(present: np.ndarray | None) -> pa.Array | None:
    return None if present is None else from_numpy(~present)


def _with_nulls(column: pa.Array, present: np.ndarray | None) -> pa.Array:
    if present is None:
        return column
    return pa.Array.from_buffers(column.type, len(column), [from_numpy(present).buffers()[1], *column.buffers()[1:]])


def kind_of_column(column: pa.Array, options: ReadOptions) -> str:
    """Text that looks like numbers is taken for them, since these formats write them in quotes as often as not."""
    if pa.types.is_list(column.type):
        return kind_of_column(column.flatten(), options) + "[]"
    if pa.types.is_map(column.type):
        return kind_of_column(column.keys, options) + "[]"
    if column.type != pa.string():
        return kind_of(column.type)
    return kind_of_cells(column.to_pylist(), options).replace("text?", "text")
