"""Some columns of a chunk of delimited text: by Arrow's CSV parser where it is regular, and else field by field."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.csv

from hdfs_io.buffers import contents, cut, joined, to_numpy, whole
from hdfs_io.chunks import BadLine
from hdfs_io.dialects import NotInDialect, as_table
from hdfs_io.layout import WHITESPACE, Layout
from hdfs_io.parsers.fields import Fields, lengths, trim
from hdfs_io.printing import matches
from hdfs_io.quoting import separators, split_record

if TYPE_CHECKING:
    from hdfs_io.batches import Use

_WINDOW = 1 << 18  # masks of this size stay in the cache, and cost no fresh pages
_FIRST_LINE = re.compile(rb"[\r\n]*([^\r\n]*)")
_FAILED_FORMULA = rb"#(?:N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)"


def refuse_failed_formulas(chunk: bytes, layout: Layout) -> None:
    """As an id, `#N/A` would pass for a comment, or join unrelated rows at one vertex. In quotes it is a name."""
    if b"#" not in chunk or not re.search(_FAILED_FORMULA, chunk):
        return
    ids = [index for role, index in layout.columns.items() if role in ("source", "target", "id")]
    for line in re.findall(rb'(?<![^\r\n])[^\r\n]*?(?<!")' + _FAILED_FORMULA + rb"[^\r\n]*", chunk):
        fields = [] if re.match(rb"\s*[#%]+\s", line) else split_record(line.decode("latin-1"), layout.delimiter) or []
        for cell in (fields[index] for index in ids if index < len(fields)):
            if re.fullmatch(_FAILED_FORMULA, cell.encode()):
                raise BadLine(f"the id {cell} is a spreadsheet's error: mend the cell, or quote it if it is a name")


def _may_hide_names(chunk: bytes, delimiter: str) -> bool:
    """Whether a field may be `007`, `0x1F`, `-0` or `+7`, which Arrow would take for an integer."""
    mark = ord(delimiter)
    for start in range(0, len(chunk), _WINDOW):
        codes = np.frombuffer(chunk, np.uint8)[start : start + _WINDOW + 2]
        before, after = codes[:-2] < ord("."), codes[2:] >= ord("0")
        if mark >= ord("."):
            before |= codes[:-2] == mark
            after &= codes[2:] != mark
        before &= after
        before &= codes[1:-1] == ord("0")
        if before.any():
            return True
    if re.match(rb"0\w", chunk) or b"+" in chunk:
        return True
    return b"-" in chunk and re.search(rb"-0(?!\.)", chunk) is not None


def unwrapped(chunk: bytes, layout: Layout, keys: Sequence[str] = ()) -> bytes:
    try:
        return as_table(chunk, layout.delimiter, layout.details, keys)
    except NotInDialect as error:
        raise BadLine(str(error)) from None


def read_regular(chunk: bytes, layout: Layout, wanted: Mapping[int, Use]) -> dict[int, pa.Array] | None:
    """None unless Arrow's parser is sure to agree with `read_fields`. A number that is empty or `\\N` is null."""
    delimiter = layout.delimiter
    if delimiter == WHITESPACE and b"\t" in chunk:
        if b" " in chunk:
            return None
        delimiter = "\t"
    quoted = layout.quoted and b'"' in chunk
    if not wanted or _needs_tidying(chunk, layout, quoted):
        return None
    first_line = _FIRST_LINE.match(chunk)[1]  # type: ignore[index]
    width = (re.sub(rb'"[^"]*"', b"", first_line) if quoted else first_line).count(delimiter.encode()) + 1
    if width < (needed := max(layout.min_width, max(wanted) + 1)):
        return None
    # Between runs of spaces no field is empty, so each one ahead of those that are wanted must be seen to be filled.
    types = dict.fromkeys(range(needed) if layout.delimiter == WHITESPACE else wanted, pa.string())
    types |= dict.fromkeys(range(layout.max_width or width, width), pa.null())
    numbers = {"number": pa.float64()} if layout.decimal != "," else {}
    if "id" in wanted.values() and not quoted and not _may_hide_names(chunk, delimiter):
        numbers["id"] = pa.int64()
    typed = {index: numbers[use] for index, use in wanted.items() if use in numbers and not quoted}
    table = _read_csv(chunk, delimiter, quoted, width, types | typed)
    if table is None and typed:  # `NULL` among the numbers, perhaps
        table = _read_csv(chunk, delimiter, quoted, width, types)
    if table is None:
        return None
    columns = {index: whole(table[str(index)]) for index in types}
    if layout.delimiter == WHITESPACE and any(_gaps(columns[index]).any() for index in range(needed)):
        return None
    columns = {index: columns[index] for index in wanted}
    gaps = map(_gaps, columns.values())
    if (blank := next(gaps)).any() and functools.reduce(np.logical_and, gaps, blank).any():
        return None  # the row may be blank
    texts = [column for column in columns.values() if column.type == pa.string()]
    if any(map(_is_padded, texts)):
        return None
    if delimiter == "\t" and not layout.names and not layout.header and texts and b" " in chunk:
        return None
    return columns


def _read_csv(chunk: bytes, delimiter: str, quoted: bool, width: int, types: dict[int, pa.DataType]) -> pa.Table | None:
    try:
        return pyarrow.csv.read_csv(
            pa.py_buffer(chunk),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(chunk) + 1, column_names=[*map(str, range(width))]
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char='"' if quoted else False),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types={str(index): kind for index, kind in types.items()},
                include_columns=[*map(str, types)],
                null_values=["", "\\N"],
                strings_can_be_null=False,
            ),
        )
    except pa.ArrowInvalid:
        return None


def _gaps(column: pa.Array) -> np.ndarray:
    if column.type == pa.string():
        return lengths(column) == 0
    return to_numpy(column.is_null()) if column.null_count else np.zeros(1, bool)


def _is_padded(column: pa.Array) -> bool:
    data, offsets = contents(column)
    if not (filled := np.diff(offsets) > 0).any():
        return False
    firsts, lasts = data[offsets[:-1][filled]], data[offsets[1:][filled] - 1]
    suspect = (firsts <= 32) | (firsts == 0xC2) | (lasts <= 32) | (lasts == 0xA0)
    return bool(suspect.any() and lengths(trim(column)).sum() != lengths(column).sum())


def _anywhere(chunk: bytes, pattern: str) -> bool:
    return bool(matches(cut(chunk, np.array([0, len(chunk)])), pattern)[0])


def has_comments(chunk: bytes, layout: Layout) -> bool:
    is_usual = layout.comment.startswith("[#%]") and "rows" not in layout.comment
    if not layout.comment or is_usual and not (b"#" in chunk or b"%" in chunk or b"`" in chunk):
        return False
    return _anywhere(chunk, rf"(?m)(?:^|\r)[ \t]*(?:{layout.comment})")


def _needs_tidying(chunk: bytes, layout: Layout, quoted: bool) -> bool:
    # The tag in DIMACS's first column shows a comment, without a search.
    if "tag" not in layout.columns and has_comments(chunk, layout) or layout.header and layout.header.encode() in chunk:
        return True
    if not quoted:
        return False
    between = separators(layout.delimiter)
    field = rf'("([^"\r\n]|"")*"|[^"{between}\r\n]*)'
    return not _anywhere(chunk, rf"^({field}[{between}\r\n])*{field}$")


def check_widths(fields: Fields, layout: Layout, fewest_allowed: int) -> None:
    if not len(fields.widths):
        return
    fewest, most = fields.counts.min(), fields.widths.max()
    if fewest < fewest_allowed or most > (layout.max_width or most):
        found, expected = (fewest, layout.min_width) if fewest < fewest_allowed else (most, layout.max_width)
        hint = layout.details.get("width_hint", "")
        if most > (layout.max_width or most) and b"\\" in joined(fields.cells):
            hint = " (--escapes hive reads a backslash as an escape)"
        raise BadLine(f"expected {expected} fields and found {found}{hint}")
