"""Values and edge values made of the input's columns: a column at a time, in the form that `tags` describes."""

from __future__ import annotations

import dataclasses
import decimal
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from giraphy.api.fields import NO_DEFAULT, Declared, declared_fields, record_class
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.codec import Codec, weight_records
from giraphy.compiler.datatypes.flat import PICKLE, Writer
from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.datatypes.ids import Name
from giraphy.compiler.datatypes.words import DoesNotFit, Layout
from giraphy.pregel.storage.arrow_views import from_numpy
from hdfs_io.buffers import to_numpy
from hdfs_io.conversion import is_null

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable

_TAGS = {"int": tags.INT, "float": tags.FLOAT, "bool": tags.BOOL, "date": tags.DATE, "time": tags.TIME}
_TAGS |= {"timestamp": tags.DATETIME}
_ZEROS = {"int": 0, "float": 0.0, "bool": False, "text": "", "id": 0}
_ORDINAL_OF_1970 = 719_163


class Filler:
    """For a NamedTuple or a dataclass. Arrays and objects go to the arena, and no two records share one."""

    def __init__(self, layout: Layout, names: NameTable | None, arena: Arena) -> None:
        self._layout, self._names, self._arena = layout, names, arena
        self._fields, self._cls = declared_fields(layout.hint), record_class(layout.hint)

    def records(self, columns: Mapping[str, pa.Array], count: int, weights: np.ndarray | None = None) -> np.ndarray:
        """The first field takes the weights, if there are any and it has no column. Raises DoesNotFit."""
        first = self._fields[0]
        weights = None if first.name in columns else weights
        if self._layout.kind != "tuple":
            if weights is not None and first.kind in ("int", "float", "bool"):
                words = weight_records(Layout(first.kind), weights)[:, 0]
                numbers = words.view(float) if first.kind == "float" else words
                columns = {first.name: from_numpy(numbers), **columns}
            return self._objects(columns, count)
        records = np.zeros((count, self._layout.width), np.int64)
        if weights is not None:
            records = weight_records(self._layout, weights)
        for field, (at, layout) in zip(self._fields, self._layout.placed, strict=True):
            if field.name in columns:
                records[:, at : at + layout.width] = self._field(field, layout, columns[field.name])
        return records

    def _field(self, field: Declared, layout: Layout, column: pa.Array) -> np.ndarray:
        nulls, values = is_null(column), column.drop_null()
        words = np.zeros((len(column), layout.width), np.int64)
        codec = Codec(layout, f"the field {field.name}", self._names, self._arena)
        if tagged := self._words(field, values):
            words[~nulls, 0], words[~nulls, 1:] = tagged[1], -tagged[0]
        elif field.kind == "text":
            words[~nulls] = self._slots(_text_nodes(values))
        elif layout.kind == "array":
            words[~nulls] = self._arrays(field, layout, values)
        else:
            words[~nulls] = codec.records(self._python(field, values))
        if nulls.any() and field.for_null is not NO_DEFAULT:
            words[nulls] = codec.records([field.for_null] * (nulls.sum() if layout.kind == "array" else 1))
        return words

    def _words(self, field: Declared, values: pa.Array) -> tuple[int, np.ndarray] | None:
        """The tag and the words, for a field of a word kind."""
        if field.kind == "id":
            return (tags.INT, to_numpy(values)) if self._names is None else (tags.NAME, self._names.add(values))
        if field.kind == "enum":
            members = [self._layout.classes.words.get(id(member)) for member in field.type]
            return None if None in members else (tags.ENUM, np.array(members, np.int64)[to_numpy(values)])
        if field.kind not in _TAGS:
            return None
        numbers = to_numpy(values)
        words = numbers.view(np.int64) if field.kind == "float" else numbers.astype(np.int64)
        return _TAGS[field.kind], words + _ORDINAL_OF_1970 if field.kind == "date" else words

    def _python(self, field: Declared, values: pa.Array) -> list[Any]:
        """For the types that have no form in bulk. A null stays None."""
        convert: Any = field.type if field.kind == "bool" else None
        if field.kind.endswith("[]"):
            convert = field.from_items
        elif field.kind in ("enum", "digits"):
            convert = list(field.type).__getitem__ if field.kind == "enum" else decimal.Decimal
        elif field.kind == "id" and self._names is not None:
            convert = Name
        return [item if item is None or convert is None else convert(item) for item in values.to_pylist()]

    def _slots(self, nodes: pa.Array) -> np.ndarray:
        offsets, data = _buffers(nodes)
        heap = data[offsets[0] : offsets[-1]].copy().view(np.int64)
        start = self._arena.adopt(heap) - offsets[0] if len(heap) else 0
        lengths = np.diff(offsets)
        return np.stack(((offsets[:-1] + start) * (lengths > 0), lengths), 1)

    def _arrays(self, field: Declared, layout: Layout, lists: pa.Array) -> np.ndarray:
        given = to_numpy(lists.flatten())
        if not np.array_equal(items := given.astype(layout.item), given) and layout.item.kind != "f":
            raise DoesNotFit(f"the input's numbers do not fit the field {field.name}, which is an {layout}")
        lengths = to_numpy(pc.list_value_length(lists)) * items.itemsize
        slots = self._slots(_joined(_cut(items, lengths), _padding(lengths)))
        slots[:, 1] = lengths
        return slots

    def _objects(self, columns: Mapping[str, pa.Array], count: int) -> np.ndarray:
        """Records of one slot: a dataclass, or `X | None`."""
        known = self._layout.classes.records.get(self._cls)
        if known and not hasattr(self._cls, "__post_init__"):
            nodes = [self._nodes(field, columns.get(field.name), count) for field in self._fields]
            if all(each is not None for each in nodes):
                head = _fixed(np.tile([tags.header(tags.RECORD, 0, len(nodes)), known[0]], (count, 1)))
                return self._slots(_joined(head, *nodes))
        given = {}
        for field in self._fields:
            values = self._python(field, columns[field.name]) if field.name in columns else [None] * count
            absent = _absent(field, field.name in columns)
            given[field.name] = [absent if value is None else value for value in values]
        if dataclasses.is_dataclass(self._cls):
            given = {field.name: given[field.name] for field in dataclasses.fields(self._cls) if field.init}
        made = (self._cls(**{name: values[row] for name, values in given.items()}) for row in range(count))
        return Codec(self._layout, "the input's values", self._names, self._arena).records(made)

    def _nodes(self, field: Declared, column: pa.Array | None, count: int) -> pa.Array | None:
        """None if some value has no node."""
        writer = Writer(self._layout.classes, self._names)
        nulls = np.ones(count, bool) if column is None else is_null(column)
        values, blobs = (
            None if column is None else column.drop_null(),
            [writer.blob(_absent(field, column is not None))],
        )
        parts = []
        if values is not None and (tagged := self._words(field, values)):
            parts.append(_fixed(np.stack((np.full(len(values), tagged[0]), tagged[1]), 1)))
        elif values is not None and field.kind == "text":
            parts.append(_text_nodes(values))
        elif values is not None:
            blobs += map(writer.blob, self._python(field, values))
        if any(blob[0] == PICKLE for blob in blobs):
            return None
        written = _cut(np.frombuffer(b"".join(blobs), np.uint8), np.array([len(blob) for blob in blobs]))
        return pa.concat_arrays([written, *parts]).take(from_numpy(np.cumsum(~nulls) * ~nulls))


def _absent(field: Declared, has_column: bool) -> Any:
    """What a dataclass has where the input gives nothing."""
    for value in (field.for_null if has_column else NO_DEFAULT, field.default, field.for_null):
        if value is not NO_DEFAULT:
            return value
    return _ZEROS.get(field.kind)


def _buffers(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    _, offsets, data = strings.buffers()
    if not len(strings):
        return np.zeros(1, np.int64), np.zeros(0, np.uint8)
    return np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset), np.frombuffer(data or b"", np.uint8)


def _cut(data: np.ndarray, lengths: np.ndarray) -> pa.Array:
    offsets = np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(np.ascontiguousarray(data).reshape(-1).view(np.uint8))]
    return pa.Array.from_buffers(pa.large_binary(), len(lengths), buffers)


def _fixed(words: np.ndarray) -> pa.Array:
    return _cut(words.astype(np.int64), np.full(len(words), 8 * words.shape[1]))


def _padding(lengths: np.ndarray) -> pa.Array:
    return _cut(np.zeros(7 * len(lengths), np.uint8), -lengths % 8)


def _joined(*parts: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*parts, _cut(np.zeros(0, np.uint8), np.zeros(1, np.int64))[0])


def _text_nodes(text: pa.Array) -> pa.Array:
    text = text.cast(pa.large_binary())
    lengths = np.diff(_buffers(text)[0])
    return _joined(_fixed((tags.STR | lengths << 16)[:, None]), text, _padding(lengths))
