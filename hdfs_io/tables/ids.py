"""Columns of any type as ids: int64, or else text. Null stands where a row has none."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import from_numpy, literal, take, to_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.conversion import among, converted, is_null, nulled, plain, shown, spread
from hdfs_io.errors import NamesFound
from hdfs_io.kinds import IMPRECISE_INTEGER, NULL_MARKS, NULL_WORDS, kind_of
from hdfs_io.parsers import cells
from hdfs_io.printing import concatenate, matches
from hdfs_io.rows import Rows

_IMPRECISE = "the id {} was saved as a float, which cannot hold all its digits: save the ids as integers or as text"


def typed_ids(column: pa.Array) -> pa.Array:
    kind = kind_of(column.type)
    if kind == "struct":
        return composite([typed_ids(plain(part)) for part in column.flatten()])
    if kind.endswith("[]") or kind == "other":
        raise BadLine(f"a column of {column.type} cannot hold ids")
    if kind not in ("int", "float"):
        text = converted(column, "text")
        return nulled(text, among(text, NULL_MARKS))
    if pa.types.is_floating(column.type):
        exact = 2.0 ** np.finfo(f"f{column.type.byte_width}").nmant * 2
        column = converted(column, "float")
        if (np.abs(to_numpy(column.drop_null())) >= exact).any():
            raise BadLine(_IMPRECISE.format(shown(column)))
    try:
        return column.cast(pa.int64())
    except pa.ArrowInvalid:
        if kind == "int" or getattr(column.type, "scale", None) == 0:  # whole, and past 64 bits
            return column.cast(pa.string())
        raise BadLine(f"the id {shown(column)} is not a whole number") from None


def untyped_ids(text: pa.Array, names: bool, floated: bool, words_are_null: bool) -> tuple[pa.Array, np.ndarray | None]:
    """Also where words such as NULL were taken for null. Raises NamesFound, unless `names`."""
    if not (names or floated or text.null_count):
        try:
            return from_numpy(cells.ids(text, False)), None
        except NamesFound:
            pass
    words = among(text, NULL_WORDS) if words_are_null else None
    present = ~is_null(text) if words is None else ~is_null(text) & ~words
    text = text if present.all() else take(text, present)
    if floated:
        if matches(text, IMPRECISE_INTEGER).any():
            raise BadLine(_IMPRECISE.format(shown(text)))
        text = cells.without_points(text)
    return spread(cells.text(text) if names else from_numpy(cells.ids(text, False)), present), words


def composite(parts: list[pa.Array]) -> pa.Array:
    """`crm+17`. A `+` or a backslash inside a part gets a backslash before it, so that no two ids are spelt alike."""
    if len(parts) == 1:
        return parts[0]
    escaped = [
        pc.replace_substring(pc.replace_substring(part, "\\", "\\\\"), "+", "\\+")
        if part.type == pa.string()
        else part.cast(pa.string())
        for part in parts
    ]
    return pc.binary_join_element_wise(*escaped, literal("+"))


def on_side(ids: pa.Array, side: str | None) -> pa.Array:
    """`source:17` and `target:17`, the two spaces of a bipartite graph."""
    text = ids.cast(pa.string())
    if side:
        return concatenate(f"{side}:", text)
    if not matches(text.drop_null(), "^(source|target):").all():
        raise BadLine(
            f"which side of the bipartite graph is the vertex {shown(text)} on? "
            "Give --vertex-id source:COLUMN or target:COLUMN"
        )
    return text


def finished(ids: pa.Array, names: bool) -> np.ndarray | pa.Array:
    """Ids without nulls, in the form that Rows has."""
    if names:
        return ids.cast(pa.string())
    if ids.type != pa.int64() and len(ids):
        raise NamesFound
    return to_numpy(ids.cast(pa.int64()))


def no_rows(names: bool) -> Rows:
    nothing = finished(pa.nulls(0, pa.int64()), names)
    return Rows(nothing, nothing)
