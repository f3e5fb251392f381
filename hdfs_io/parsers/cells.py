"""Columns of text as ids, weights and values. A message quotes the first cell: the culprit, once it is alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import contents, from_numpy, take, to_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.errors import NamesFound
from hdfs_io.layout import FLOATED_INTEGER
from hdfs_io.parsers.fields import lengths, substitute, trim
from hdfs_io.printing import matches, rewrite
from hdfs_io.streams import excerpt

if TYPE_CHECKING:
    from hdfs_io.rows import Ids

_GROUP = r"( |'|\xc2\xa0|\xe2\x80[\xaf\x89\x99])"  # between thousands, and nothing else
_MINUS = r"^\xe2\x88\x92"


def _first(cells: pa.Array) -> str:
    return excerpt(cells.view(pa.binary())[0].as_py().decode(errors="replace"))


def text(cells: pa.Array) -> pa.Array:
    try:
        cells.validate(full=True)
    except pa.ArrowInvalid:
        raise BadLine(
            "the text is not UTF-8: name its code page with --encoding (cp1252 is Windows' Western one)"
        ) from None
    return cells


def ids(cells: pa.Array, names: bool) -> Ids:
    data, offsets = contents(cells)
    sizes = np.diff(offsets)
    if not sizes.all():
        raise BadLine("a vertex id is empty")
    if names:
        return text(cells)
    negative = (data[offsets[:-1]] == ord("-")) & (sizes > 1)
    leading = data[offsets[:-1] + negative]
    if ((leading == ord("+")) | ((leading == ord("0")) & (sizes > 1))).any():
        raise NamesFound
    try:
        return to_numpy(cells.cast(pa.int64()))
    except pa.ArrowInvalid:
        raise NamesFound from None


def without_points(cells: pa.Array) -> pa.Array:
    """`7.0` and `7.00e+00` as `7`."""
    floated = matches(cells, FLOATED_INTEGER)
    try:
        return rewrite(cells, floated, lambda part: part.cast(pa.float64()).cast(pa.int64()).cast(pa.string()))
    except pa.ArrowInvalid:
        raise BadLine(f"the id {_first(cells)} is not whole, as those above it are") from None


def integers(cells: pa.Array) -> np.ndarray:
    """Ids in a format that has no names."""
    try:
        return to_numpy(cells.cast(pa.int64()))
    except pa.ArrowInvalid:
        raise BadLine(f"{_first(cells)} is not a whole number of 64 bits") from None


def numbered(numbers: np.ndarray, names: bool) -> Ids:
    return from_numpy(numbers).cast(pa.string()) if names else numbers


def pick(column: Ids, positions: np.ndarray) -> Ids:
    return column[positions] if isinstance(column, np.ndarray) else take(column, positions)


def within(numbers: np.ndarray, count: int | None) -> np.ndarray:
    if count is not None and len(numbers) and (numbers.min() < 1 or numbers.max() > count):
        raise BadLine(
            f"vertex {numbers[(numbers < 1) | (numbers > count)][0]} is outside 1..{count}, which the header declares"
        )
    return numbers


def floats(cells: pa.Array, decimal: str | None, role: str, hint: str = "") -> np.ndarray:
    if decimal != ",":
        try:
            return to_numpy(cells.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
    plain = substitute(trim(cells), _MINUS, "-")
    spaced = matches(plain, rf"^[-+]?\d{{1,3}}({_GROUP}\d{{3}})+([.,]\d*)?$")
    plain = rewrite(plain, spaced, lambda part: substitute(part, _GROUP, ""))
    if decimal is None and (matches(plain, r"^[-+]?[1-9]\d{0,2},\d{3}$") & ~spaced).any():
        raise BadLine(f"the comma in {_first(cells)} may mark decimals or thousands: give --decimal , or --decimal .")
    group, mark = (".", ",") if decimal == "," else (",", ".")
    grouped = matches(plain, rf"^[-+]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{mark}]\d*)?$")
    if decimal and (matches(plain, f"[{group}]") & ~grouped).any():
        raise BadLine(f"the {role} {_first(cells)} is not a number with {mark!r} as its decimal mark (--decimal)")
    plain = rewrite(plain, grouped, lambda part: pc.replace_substring(part, group, ""))
    try:
        return to_numpy(pc.replace_substring(plain, ",", ".").cast(pa.float64()))
    except pa.ArrowInvalid:
        cause = f"{_first(cells)} is not a number" if lengths(cells).all() else "is missing"
        raise BadLine(f"the {role} {cause}{hint}") from None


def checked(weights: np.ndarray) -> np.ndarray:
    if np.isnan(weights).any():
        raise BadLine("the weight is NaN")
    return weights


def weights(cells: pa.Array, decimal: str | None = None, hint: str = "") -> np.ndarray:
    return checked(floats(cells, decimal, "weight", hint))


def values(cells: pa.Array, present: np.ndarray, kind: str, decimal: str | None) -> pa.Array:
    """One for each line: the cells where `present`, and null elsewhere. `kind` is what the first lines held."""
    filled = lengths(cells) > 0
    cells, present = take(cells, filled), present.copy()
    present[present] = filled
    if kind == "text":
        found = text(cells)
    elif kind == "int" and matches(cells, r"^-?\d{1,18}$|^-?[1-8]\d{18}$|^9223372036854775807$").all():
        found = cells.cast(pa.int64())
    else:
        found = from_numpy(floats(cells, decimal, "value", ", as those above it are"))
    return pc.replace_with_mask(pa.nulls(len(present), found.type), from_numpy(present), found)
