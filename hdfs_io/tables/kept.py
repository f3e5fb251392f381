"""The columns of --keep. Their types are settled only when every batch has said which one holds its cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from hdfs_io.buffers import to_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.conversion import TYPES, among, converted
from hdfs_io.errors import InputError
from hdfs_io.kinds import NULL_WORDS, kind_of
from hdfs_io.parsers import cells
from hdfs_io.printing import matches

_LOOKS = b"looks"  # in a field's metadata: the kinds of TYPES that its text could be
# Only spellings that lose nothing: `007`, and an account number of 20 digits, stay text.
_SPELLINGS = {
    "int": r"^(0|-?[1-9]\d{0,18})$",
    "float": r"^-?((0|[1-9]\d{0,14})(\.\d+)?|\d\.\d+[eE][-+]?\d\d?|\d[eE][-+]\d\d)$",
    "bool": r"^(true|false|True|False|TRUE|FALSE)$",
    "date": r"^\d{4}-\d\d-\d\d$",
}


def kept_batch(columns: Mapping[str, tuple[pa.Array, bool]]) -> pa.RecordBatch:
    """From each title to its column, and whether that is untyped text."""
    fields = []
    for title, (column, untyped) in columns.items():
        looks = " ".join(_looks(cells.text(column).drop_null())) if untyped and column.type == pa.string() else None
        fields.append(pa.field(title, column.type, metadata=None if looks is None else {_LOOKS: looks}))
    return pa.RecordBatch.from_arrays([column for column, _ in columns.values()], schema=pa.schema(fields))


def _looks(text: pa.Array) -> list[str]:
    with suppress(pa.ArrowInvalid):  # far quicker than the patterns
        if len(text) and matches(text[:1], _SPELLINGS["int"]).all():
            numbers = text.cast(pa.int64())
            if numbers.cast(pa.string()).equals(text):
                return ["int", "float"] if np.abs(to_numpy(numbers).astype(float)).max() < 1e15 else ["int"]
    words = among(text, NULL_WORDS)
    looks = ["nothing"] * bool(words.all())
    for kind, pattern in _SPELLINGS.items():
        if (matches(text[:1], pattern) | words[:1]).all() and (matches(text, pattern) | words).all():
            with suppress(BadLine):
                converted(text, kind, ".")
                looks.append(kind)
    return looks


def unified(batches: Sequence[pa.RecordBatch]) -> pa.Table:
    """Partitions that are given the same schemas, even with no rows, come to the same types."""
    titles = batches[0].schema.names
    return pa.Table.from_arrays([_joined(title, batches) for title in titles], titles)


def _joined(title: str, batches: Sequence[pa.RecordBatch]) -> pa.Array:
    fields, columns = [batch.schema.field(title) for batch in batches], [batch[title] for batch in batches]
    looks = [set(field.metadata[_LOOKS].decode().split()) for field in fields if field.metadata]
    types = [field.type for field in fields if not field.metadata and not pa.types.is_null(field.type)]
    if looks:
        kinds = [kind for kind in _SPELLINGS if all(kind in each for each in looks)]
        if not types and all("nothing" in each for each in looks):
            kinds = []  # a column of NA alone is Namibia's
        types.append(TYPES[kinds[0] if kinds else "text"])
    try:
        schemas = [pa.schema([(title, each)]) for each in types or [pa.string()]]
        common = pa.unify_schemas(schemas, promote_options="permissive")[0].type
    except pa.ArrowException:
        common = pa.string()
    try:
        if looks and common != pa.string():
            kind = kind_of(types[-1]).replace("int", "number")  # all are known to be integers
            columns = [converted(c, kind, ".") if f.metadata else c for f, c in zip(fields, columns, strict=True)]
        return pa.concat_arrays([column.cast(common) for column in columns])
    except pa.ArrowException:
        found = " and ".join(dict.fromkeys(map(str, types)))
        raise InputError(f"--keep: the input's files disagree on the type of {title!r}: {found}") from None
