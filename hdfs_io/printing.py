"""Columns as text, in bulk. Numbers come out exactly as Python prints them."""

from __future__ import annotations

import pickle
import re
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import quote as percent_encoded

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import cut, from_numpy, from_text, joined, literal, take, to_numpy

_BEYOND_ANY_END = 2**31 - 1


def is_pickled(field: pa.Field) -> bool:
    return (field.metadata or {}).get(b"giraphy") == b"pickle"


def holds_lines(field: pa.Field) -> bool:
    return (field.metadata or {}).get(b"giraphy") == b"lines"


def is_text(column: pa.Array) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def objects(column: pa.Array, field: pa.Field) -> list[Any]:
    """A column as Python values. Pickles come only from the job's own partitions."""
    items = column.to_pylist()
    return [item and pickle.loads(item) for item in items] if is_pickled(field) else items


def concatenate(*parts: pa.Array | str) -> pa.Array:
    if len(parts) > 1 and isinstance(parts[-1], str):  # which is many times quicker than joining it
        return pc.binary_replace_slice(concatenate(*parts[:-1]), _BEYOND_ANY_END, _BEYOND_ANY_END, parts[-1])
    arrays = [literal(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*arrays, literal("")) if len(arrays) > 1 else arrays[0]


def lines(*parts: pa.Array | str) -> bytes:
    return joined(concatenate(*parts, "\n"))


def rewrite(text: pa.Array, where: np.ndarray, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    if not where.any():
        return text
    return change(text) if where.all() else pc.replace_with_mask(text, from_numpy(where), change(take(text, where)))


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    return to_numpy(pc.match_substring_regex(text.view(pa.binary()), pattern))


def float_text(values: np.ndarray) -> pa.Array:
    """`repr` of each. Arrow finds the same digits several times faster, but lays some ranges out differently."""
    text = from_numpy(values).cast(pa.string())
    size = np.abs(values)
    with np.errstate(invalid="ignore"):
        integral = (size < 1e10) & (values == np.floor(values))
    text = rewrite(text, integral, lambda part: concatenate(part, ".0"))
    text = rewrite(text, (size >= 1e-9) & (size < 1e-6), lambda part: pc.replace_substring(part, "e-", "e-0"))
    for low, high, exponent in ((1e-6, 1e-5, 6), (1e-5, 1e-4, 5)):
        for sign, signed in (("", values), ("-", -values)):
            text = rewrite(text, (signed >= low) & (signed < high), _scientific(sign, exponent))
    large = (size >= 1e10) & (size < 1e16)
    return rewrite(text, large, lambda _: from_text(list(map(repr, values[large].tolist()))))


def _scientific(sign: str, exponent: int) -> Callable[[pa.Array], pa.Array]:
    def convert(plain: pa.Array) -> pa.Array:
        digits = pc.ascii_ltrim(plain, "-0.")
        mantissa = pc.ascii_rtrim(pc.binary_replace_slice(digits, 1, 1, "."), ".")
        return concatenate(sign, mantissa, f"e-0{exponent}")

    return convert


def as_text(column: pa.Array, field: pa.Field, blank_nulls: bool = False) -> pa.Array:
    if blank_nulls and column.null_count:
        blanks = cut(b"", np.zeros(len(column) + 1))
        return pc.replace_with_mask(blanks, column.is_valid(), as_text(column.drop_null(), field))
    if not column.null_count:
        if pa.types.is_float64(column.type):
            return float_text(to_numpy(column))
        if pa.types.is_integer(column.type) or is_text(column):
            return column.cast(pa.string())
    values = objects(column, field)
    if pa.types.is_struct(column.type):
        values = [value and tuple(value.values()) for value in values]
    return from_text([str(value.tolist() if isinstance(value, np.ndarray) else value) for value in values])


def quote(text: pa.Array, needed: str) -> pa.Array:
    """Put the strings that match `needed` in quotes, as CSV does."""
    return rewrite(
        text, matches(text, needed), lambda part: concatenate('"', pc.replace_substring(part, '"', '""'), '"')
    )


def separated(columns: Sequence[pa.Array], delimiter: str) -> bytes:
    return lines(pc.binary_join_element_wise(*columns, literal(delimiter)))


def as_lines(column: pa.Array) -> bytes:
    """Lists of lists, as a line for each inner one. A space within a word is percent-encoded: `unquote` undoes that."""
    rows = column.flatten()
    items, starts = rows.flatten(), to_numpy(rows.offsets)
    if not len(rows):
        return b""
    words = as_text(items, pa.field("", items.type)).cast(pa.string())
    if is_text(items):
        words = rewrite(words, matches(words, r"[^!-$&-~]"), _without_spaces)
    return lines(pc.binary_join(pa.LargeListArray.from_arrays(from_numpy(starts - starts[0]), words), literal(" ")))


def _without_spaces(words: pa.Array) -> pa.Array:
    distinct, unsafe = words.dictionary_encode(), re.compile(r"[\s\0]|%(?=[0-9a-fA-F]{2})")
    safe = [unsafe.sub(lambda found: percent_encoded(found[0]), word) for word in distinct.dictionary.to_pylist()]
    return from_text(safe).take(distinct.indices)
