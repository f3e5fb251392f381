"""A column of any Arrow type as numbers, truths, text, dates or times. Nothing is lost on the way, or it is BadLine.

A message quotes the first cell, which is the culprit once it is alone.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import contents, cut, from_numpy, from_text, offsets_of, take, to_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.kinds import NULL_WORDS, NUMBER, kind_of
from hdfs_io.parsers import cells
from hdfs_io.parsers.fields import lengths, substitute
from hdfs_io.printing import concatenate, matches, rewrite
from hdfs_io.streams import excerpt

TYPES = {"int": pa.int64(), "float": pa.float64(), "bool": pa.bool_(), "text": pa.string(), "date": pa.date32()}
TYPES |= {"timestamp": pa.timestamp("us"), "time": pa.time64("us")}
_TRUE, _FALSE = ("true", "t", "yes", "y", "1", "1.0"), ("false", "f", "no", "n", "0", "0.0")
_ZONE = r"\d:\d\d(\.\d+)?(Z|[-+]\d\d(:?\d\d)?)$"
_TAIL = r"[\x80-\xbf]"
_PRINTABLE = (  # UTF-8 without control characters
    rf"^([ -~]|[\xc2-\xdf]{_TAIL}|(\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef]{_TAIL}|\xed[\x80-\x9f]){_TAIL}"
    rf"|(\xf0[\x90-\xbf]|[\xf1-\xf3]{_TAIL}|\xf4[\x80-\x8f]){_TAIL}{_TAIL})*$"
)
_HEX = np.frombuffer(b"0123456789abcdef", np.uint8)


def is_null(column: pa.Array) -> np.ndarray:
    return to_numpy(column.is_null()) if column.null_count else np.zeros(len(column), bool)


def is_true(truths: pa.Array) -> np.ndarray:
    return to_numpy(truths) & ~is_null(truths) if truths.null_count else to_numpy(truths)


def nulled(column: pa.Array, where: np.ndarray) -> pa.Array:
    return spread(take(column, ~where), ~where) if where.any() else column


def spread(values: pa.Array, present: np.ndarray) -> pa.Array:
    """The values where `present`, and null elsewhere."""
    if present.all():
        return values
    buffers = [pa.py_buffer(np.packbits(present, bitorder="little")), pa.py_buffer(np.cumsum(present) - 1)]
    return values.take(pa.Array.from_buffers(pa.int64(), len(present), buffers))


def among(text: pa.Array, words: Sequence[str]) -> np.ndarray:
    short = lengths(text) <= max(len(word.encode()) for word in words)
    if short.any():
        short[short] = to_numpy(pc.is_in(take(text, short), from_text(words)))
    return short


def plain(column: pa.Array) -> pa.Array:
    """Without a dictionary or an extension, and with text of one type."""
    if pa.types.is_dictionary(column.type):
        return plain(column.dictionary_decode())
    if isinstance(column.type, pa.BaseExtensionType):
        return _uuids(column.storage) if column.type.extension_name == "arrow.uuid" else plain(column.storage)
    return column.cast(pa.string()) if column.type != pa.string() and kind_of(column.type) == "text" else column


def shown(column: pa.Array) -> str:
    value = column.view(pa.binary())[0].as_py() if column.type == pa.string() else column[0].as_py()
    return excerpt(value.decode(errors="replace")) if isinstance(value, bytes) else str(value)[:80]


def converted(column: pa.Array, kind: str, decimal: str | None = None) -> pa.Array:
    """`kind` is a key of TYPES, perhaps with `[]`; or "digits"; or "number" for integers if all are, else floats."""
    if kind == "number" and column.type == TYPES["int"]:
        return column
    column = plain(column)
    if kind.endswith("[]"):
        return _lists(column, kind.removesuffix("[]"), decimal)
    if kind != "text" and kind_of(column.type) == "text":
        column = nulled(column, among(column, NULL_WORDS))
    elif pa.types.is_floating(column.type):
        column = nulled(column, is_true(pc.is_nan(column)))
    if column.null_count == len(column) and (column.type == pa.string() or pa.types.is_null(column.type)):
        return pa.nulls(len(column), TYPES.get(kind, pa.string() if kind == "digits" else pa.int64()))
    values = column.drop_null()
    try:
        return spread(_CONVERTERS[kind](values, decimal), ~is_null(column))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError):
        found = shown(values) if len(values) else f"a column of {column.type}"
        raise BadLine(f"{found} is not {_EXPECTED[kind]}") from None


def _expect(column: pa.Array, *kinds: str) -> str:
    if (kind := kind_of(column.type)) not in kinds:
        raise pa.ArrowInvalid
    return kind


def _number(column: pa.Array, decimal: str | None) -> pa.Array:
    """A decimal or a 32-bit float becomes the double that is written the same, so that it equals its literal."""
    kind = _expect(column, "int", "float", "bool", "text")
    if kind == "float" and column.type != pa.float64():
        column, decimal, kind = column.cast(pa.string()), ".", "text"
    if kind != "float" and not (kind == "text" and matches(column[:1], r"[^-\d]").any()):
        try:
            if kind != "text" or not (contents(column)[0] | 32 == ord("x")).any():  # Arrow reads hexadecimal
                return column.cast(pa.int64())
        except pa.ArrowInvalid:
            pass
    return _float(column, decimal)


def _float(column: pa.Array, decimal: str | None) -> pa.Array:
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())  # Arrow's own cast can miss the nearest double
    if _expect(column, "int", "float", "bool", "text") != "text":
        return column.cast(pa.float64(), safe=False)
    return from_numpy(cells.floats(column, decimal, "value"))


def _int(column: pa.Array, decimal: str | None) -> pa.Array:
    if column.type == pa.string():
        if decimal != "," and (pointed := matches(column, r"^-?\d+\.0*$")).any():
            column = rewrite(column, pointed, lambda part: substitute(part, r"\.0*$", ""))
        if (whole := matches(column, r"^-?\d+$")).all():
            return column.cast(pa.int64())
        others = _float(take(column, ~whole), decimal)
        if (np.abs(to_numpy(others)) > 2**53).any():
            raise pa.ArrowInvalid
        return pc.replace_with_mask(column, from_numpy(~whole), others.cast(pa.int64()).cast(pa.string())).cast("int64")
    _expect(column, "int", "float", "bool")
    return column.cast(pa.int64())


def _bool(column: pa.Array, decimal: str | None) -> pa.Array:
    if _expect(column, "bool", "int", "float", "text") == "bool":
        return column
    words = pc.ascii_lower(column.cast(pa.string()))
    if not ((truths := among(words, _TRUE)) | among(words, _FALSE)).all():
        raise pa.ArrowInvalid
    return from_numpy(truths)


def _timestamp(column: pa.Array, decimal: str | None) -> pa.Array:
    """One that has a zone becomes the time in UTC."""
    naive, utc = TYPES["timestamp"], pa.timestamp("us", "UTC")
    if _expect(column, "timestamp", "date", "text") != "text":
        return column.cast(utc if getattr(column.type, "tz", None) else naive, safe=False).view(naive)
    try:
        return column.cast(naive)
    except pa.ArrowInvalid:
        column = substitute(substitute(column, r"(\.\d{6})\d+", r"\1"), r" ?UTC$", "Z")
        column = substitute(substitute(column, r" ([-+]\d\d(:?\d\d)?)$", r"\1"), r"^(\d{4})/(\d\d)/", r"\1-\2-")
    zoned, ticks = matches(column, _ZONE), np.empty(len(column), np.int64)
    ticks[zoned] = to_numpy(take(column, zoned).cast(utc))
    ticks[~zoned] = to_numpy(take(column, ~zoned).cast(naive))
    return from_numpy(ticks).view(naive)


def _date(column: pa.Array, decimal: str | None) -> pa.Array:
    if pa.types.is_date(column.type):
        return column.cast(pa.date32())
    days, rest = np.divmod(to_numpy(_timestamp(column, decimal)), 86_400_000_000)
    if rest.any():
        raise BadLine(f"{shown(column)} has a time of day, which a date would lose")
    return from_numpy(days.astype(np.int32)).view(pa.date32())


def _time(column: pa.Array, decimal: str | None) -> pa.Array:
    if _expect(column, "time", "text") == "time":
        return column.cast(TYPES["time"], safe=False)
    padded = substitute(column, r"^(\d:)", r"0\1")
    return concatenate("1970-01-01 ", padded).cast(TYPES["timestamp"]).view(TYPES["time"])


def _text(column: pa.Array, decimal: str | None) -> pa.Array:
    if kind_of(column.type) != "binary":
        return cells.text(column.cast(pa.string()))
    text = column.cast(pa.binary()).view(pa.string())
    opaque = ~matches(text, _PRINTABLE) | matches(text, r"^\\x")
    if column.type == pa.binary(16):
        return rewrite(text, opaque, lambda _: _uuids(take(column, opaque)))
    return rewrite(text, opaque, lambda part: concatenate("\\x", _hexadecimal(part)))


def _digits(column: pa.Array, decimal: str | None) -> pa.Array:
    """A number as text, for an exact decimal."""
    _expect(column, "int", "float", "text")
    text = column.cast(pa.string())
    if decimal == "," and column.type == pa.string():
        cells.floats(text, decimal, "value")  # refuses a point that groups no thousands
        text = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    if not matches(text, NUMBER).all():
        raise pa.ArrowInvalid
    return text


def _hexadecimal(strings: pa.Array) -> pa.Array:
    data, offsets = contents(strings)
    data = data[offsets[0] : offsets[-1]]
    return cut(np.stack((_HEX[data >> 4], _HEX[data & 15]), 1).tobytes(), 2 * (offsets - offsets[0]))


def _uuids(column: pa.Array) -> pa.Array:
    digits = contents(_hexadecimal(column.drop_null().cast(pa.binary()).view(pa.string())))[0].reshape(-1, 32)
    dashed = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1)
    return spread(cut(dashed.tobytes(), 36 * np.arange(len(dashed) + 1)), ~is_null(column))


def items_of(lists: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """How many items each list or map has, and all of them end to end. A null has none."""
    if pa.types.is_map(lists.type):
        lists = lists.cast(pa.list_(pa.struct([lists.type.key_field, lists.type.item_field])))
    return np.where(is_null(lists), 0, to_numpy(pc.list_value_length(lists))), plain(lists.flatten())


def _lists(column: pa.Array, kind: str, decimal: str | None) -> pa.Array:
    if column.null_count == len(column):
        return pa.nulls(len(column), pa.large_list(TYPES[kind]))
    if not kind_of(column.type).endswith("[]"):
        raise BadLine(f"{shown(column)} is not a list")
    counts, items = items_of(column)
    if (items := converted(items, kind, decimal)).null_count:
        raise BadLine("an item of the list is null")
    return nulled(pa.LargeListArray.from_arrays(from_numpy(offsets_of(counts)), items), is_null(column))


_CONVERTERS = {"number": _number, "int": _int, "float": _float, "bool": _bool, "text": _text}
_CONVERTERS |= {"date": _date, "timestamp": _timestamp, "time": _time, "digits": _digits}
_EXPECTED = {"number": "a number", "float": "a number", "int": "a whole number of 64 bits", "bool": "true or false"}
_EXPECTED |= {"text": "text", "date": "a date like 2026-03-01", "time": "a time like 14:30:00"}
_EXPECTED |= {"timestamp": "a date or a time like 2026-03-01 14:30:00", "digits": "a number"}
