"""The fields that a partition will write, each as what can be said of it: numbers, or labels."""

from __future__ import annotations

import collections
import ctypes
import dataclasses
import datetime
import enum
import hashlib
import numbers
from collections import Counter, defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, Name
from giraphy.compiler.datatypes.words import FLOAT, ID, INT, Layout
from giraphy.pregel.distribution import Field
from giraphy.pregel.storage.export import array_items, edge_records, present
from giraphy.pregel.storage.graph import Graph

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable

_WORDS = {tags.FLOAT: FLOAT, tags.INT: INT, tags.NAME: ID}
_COLLECTIONS = (list, tuple, set, frozenset, dict, collections.deque, bytes)
_DECODED_AT_ONCE = 1024
_LONGEST_LABEL = 80


class Fields:
    def __init__(self, graph: Graph, names: NameTable | None, edges: bool) -> None:
        self.numbers: dict[Field, list[Any]] = defaultdict(list)  # pieces, each an array or a list
        self.nones: Counter[str] = Counter()
        self.keys: dict[str, list[Any]] = defaultdict(list)  # labels that are ids or integers, in pieces
        self.texts: dict[str, Counter[str]] = defaultdict(Counter)  # all other labels
        self.decoded = False  # whether any value had to become a Python object
        self._graph, self._names, schema = graph, names, graph.schema
        self._labelled = bool(schema.output_groups) and not edges
        if edges:
            layout, records, chosen = schema.edge, edge_records(graph)[2], schema.edge_output
        else:
            layout, records, chosen = schema.value, graph.values[present(graph)], schema.output_lines or schema.output
        self._lines = None if edges else schema.output_lines
        fields = (chosen,) if isinstance(chosen, str) else chosen
        self._add("value", layout, records, fields[:1] if fields and self._labelled else fields)

    def _add(self, name: str, layout: Layout, records: np.ndarray, fields: tuple[str, ...] | None = None) -> None:
        if layout.kind == "tuple":
            for field in fields or layout.field_names[: 1 if self._labelled else None]:
                at, part = layout.placed[layout.field_names.index(field)]
                self._add(_within(name, field), part, records[:, at : at + part.width])
        elif layout.kind == "object" or (layout.kind == "array" and self._labelled):
            self._add_objects(name, layout, records, fields)
        elif layout.dtype == "id":
            self.numbers[name, "lengths"].append(records[:, 1] // 8)
        elif name == self._lines:
            self.numbers["lines", "lengths"].append(array_items(layout, records)[1])
        elif layout.kind == "array":
            self.numbers[name, "items"].append(array_items(layout, records)[1])
        elif layout.kind == "id" or (layout.kind == "int" and self._labelled):
            self.keys[name].append(records[:, 0])
        else:
            words = records[:, 0].view(float) if layout.kind == "float" else records[:, 0]
            if layout.kind == "bool" or self._labelled:
                labels, counts = np.unique(words != 0 if layout.kind == "bool" else words, return_counts=True)
                self.texts[name].update(dict(zip(map(str, labels.tolist()), counts.tolist(), strict=True)))
            else:
                self.numbers[name, "values"].append(words)

    def _add_objects(self, name: str, layout: Layout, records: np.ndarray, fields: tuple[str, ...] | None) -> None:
        for kind, word in _WORDS.items():
            if (bare := records[:, 1] == -kind).any():
                self._add(name, word, records[bare])
                records = records[~bare]
        if not (fields or self._labelled):  # a collection's length is in its header
            nodes = np.where(records[:, 1] > 0, records[:, 0], 0).tolist()
            headers = np.array([node and ctypes.c_int64.from_address(node).value for node in nodes], np.int64)
            if (counted := (headers & 0xFF >= tags.TUPLE) & (headers & 0xFF <= tags.DEFAULTDICT)).any():
                self.numbers[name, "lengths"].append(headers[counted] >> 16)
                records = records[~counted]
        self.decoded |= len(records) > 0
        codec = Codec(layout, "", self._names, self._graph.arena)
        loose: dict[Field, list[Any]] = defaultdict(list)
        for start in range(0, len(records), _DECODED_AT_ONCE):
            for value in codec.read_all(records[start : start + _DECODED_AT_ONCE]):
                for field in fields or _fields_of(value)[: 1 if self._labelled else None] or [None]:
                    part = value if field is None else getattr(value, field, None)
                    self._add_object(name if field is None else _within(name, field), part, loose)
        for (field, of), items in loose.items():
            (self.keys[field] if of == "labels" else self.numbers[field, of]).append(items)

    def _add_object(self, name: str, value: Any, loose: dict[Field, list[Any]]) -> None:
        if value is None:
            self.nones[name] += 1
        elif isinstance(value, Name) or (self._labelled and type(value) is int and INT_MIN <= value <= INT_MAX):
            loose[name, "labels"].append(self._names.key(value) if self._names else int(value))
        elif self._labelled or isinstance(value, (str, bool, np.bool_, enum.Enum, datetime.date)):
            self.texts[name][_label(value)] += 1
        elif isinstance(value, (float, int, numbers.Real)):
            try:
                loose[name, "values"].append(float(value))
            except OverflowError:
                loose[name, "values"].append(-np.inf if value < 0 else np.inf)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
            self.numbers[name, "items"].append(np.asarray(value).ravel())
        elif isinstance(value, _COLLECTIONS):
            loose[name, "lengths"].append(len(value))


def _within(name: str, field: str) -> str:
    return field if name == "value" else f"{name}.{field}"


def _fields_of(value: Any) -> list[Any]:
    if isinstance(value, tuple):
        return list(getattr(value, "_fields", ()))
    return list(value.__dataclass_fields__) if dataclasses.is_dataclass(type(value)) else []


def _label(value: Any) -> str:
    """Equal for equal values. A long one is cut short, and told from others by its digest."""
    if isinstance(value, (set, frozenset)):
        value = f"{{{', '.join(sorted(map(repr, value)))}}}"
    text = str(value.name if isinstance(value, enum.Enum) else value.tolist() if type(value) is np.ndarray else value)
    if len(text) <= _LONGEST_LABEL:
        return text
    return f"{text[:_LONGEST_LABEL]}… {hashlib.sha256(text.encode(errors='surrogatepass')).hexdigest()[:16]}"
