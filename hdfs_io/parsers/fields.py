"""A chunk of any dialect as lines, and lines as fields, with Arrow's string kernels."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import contents, cut, from_bytes, take, take_or_null, to_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.layout import WHITESPACE, Layout
from hdfs_io.printing import matches, rewrite
from hdfs_io.quoting import field_pattern, separators


@dataclass(frozen=True)
class Fields:
    """Line i has the `widths[i]` cells from `starts[i]` on, and `counts[i]` with the empty ones at its end."""

    cells: pa.Array
    starts: np.ndarray
    widths: np.ndarray
    counts: np.ndarray

    def column(self, index: int) -> pa.Array:
        """Of the lines that are wide enough."""
        return take(self.cells, self.starts[self.widths > index] + index)

    def padded(self, index: int) -> pa.Array:
        """Of every line: null where it is too short."""
        present = self.counts > index
        return (
            take(self.cells, self.starts + index)
            if present.all()
            else take_or_null(self.cells, self.starts + index, present)
        )

    def tail(self, first: int, step: int) -> tuple[np.ndarray, np.ndarray]:
        """The line and the position in `cells` of every `step`th cell from column `first` on."""
        counts = np.maximum(self.widths - first + step - 1, 0) // step
        lines = np.repeat(np.arange(len(counts)), counts)
        origins = self.starts + first - (np.cumsum(counts) - counts) * step
        return lines, origins[lines] + np.arange(len(lines)) * step

    def where(self, keep: np.ndarray) -> Fields:
        return Fields(self.cells, self.starts[keep], self.widths[keep], self.counts[keep])


def lengths(strings: pa.Array) -> np.ndarray:
    return np.diff(contents(strings)[1])


def substitute(strings: pa.Array, pattern: str, replacement: str) -> pa.Array:
    return pc.replace_substring_regex(strings.view(pa.binary()), pattern, replacement).view(pa.string())


def trim(strings: pa.Array) -> pa.Array:
    if 0xA0 in contents(strings)[0]:  # pasted from a web page
        padding = r"(\s|\xc2\xa0)+"
        return substitute(strings, f"^{padding}|{padding}$", "")
    return pc.ascii_trim_whitespace(strings)


def split_lines(chunk: bytes, comment: str) -> pa.Array:
    """Each line that is not a comment, with its line end."""
    if b"\r" in chunk:
        chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    ends = np.flatnonzero(np.frombuffer(chunk, np.uint8) == 10) + 1
    lines = cut(chunk, np.concatenate(([0], ends, [len(chunk)] if chunk[-1:] not in b"\n" else [])))
    return take(lines, ~matches(lines, rf"^[ \t]*(?:{comment})")) if comment else lines


def split_fields(lines: pa.Array, delimiter: str) -> Fields:
    if delimiter == WHITESPACE:
        lists = pc.ascii_split_whitespace(trim(lines))
        return _without_trailing_blanks(lists.values, to_numpy(lists.offsets))
    lists = pc.split_pattern(lines, delimiter)
    return _without_trailing_blanks(trim(lists.values), to_numpy(lists.offsets))


def _without_trailing_blanks(cells: pa.Array, offsets: np.ndarray) -> Fields:
    starts, filled = offsets[:-1].astype(np.int64), lengths(cells) > 0
    if filled.all():
        return Fields(cells, starts, np.diff(offsets), np.diff(offsets))
    ends = np.maximum.reduceat(np.where(filled, np.arange(1, len(cells) + 1), 0), starts)
    return Fields(cells, starts, np.maximum(ends - starts, 0), np.diff(offsets))


def read_fields(chunk: bytes, layout: Layout) -> Fields:
    """The lines that hold anything."""
    if layout.header and (header := layout.header.encode()) in chunk:
        chunk = re.sub(rb"(?<![^\r\n])" + re.escape(header) + rb"[ \t]*(?![^\r\n])", b"", chunk)
    if layout.quoted and b'"' in chunk:
        fields = _split_quoted(chunk, layout)
    else:
        lines = split_lines(chunk, layout.comment)
        if layout.delimiter == "\t" and not layout.header and not layout.names:
            # In a file of numbers, a line typed with spaces is not one name.
            typed = matches(lines, r"^[ \t]*-?[0-9]+([ \t]+[-+.,0-9eE]+)+\s*$") & matches(lines, r" |\t\t|^\t")
            if typed.any() and len(layout.titles) > 2:  # but with the tabs of any other line, it has an empty field
                typed &= ~matches(lines, rf"^([^ \t]*\t){{{min(len(layout.titles), 999) - 1}}}[^ \t]*$") | matches(
                    lines, _full(layout)
                )
            lines = rewrite(lines, typed, lambda part: substitute(trim(part), r"[ \t]+", "\t"))
        fields = split_fields(lines, layout.delimiter)
    return fields.where(fields.widths > 0)


def _full(layout: Layout) -> str:
    """Matches a line with as many words as there are fields."""
    return rf"^\s*(\S+\s+){{{min(layout.max_width or len(layout.titles), 999) - 1}}}\S"


def _split_quoted(chunk: bytes, layout: Layout) -> Fields:
    delimiter, between = layout.delimiter, separators(layout.delimiter)
    comment = layout.comment.replace(r"[\r\n]", r"(?=[\r\n])")  # or a bare `#` would take the next line along
    remark = rf"(?<![^\r\n])[ \t]*+(?:{comment})[^\r\n]*+[\r\n]|" if layout.comment else ""
    end = r"(?:[ \t]*+[\r\n]|[ \t])" if delimiter == WHITESPACE else rf"[{between}\r\n]"
    # A comment matches outside the group, and so comes back empty. An open quote takes all the rest.
    pattern = rf"{remark}({field_pattern(delimiter)}{end}|[\s\S]+)"
    tokens = from_bytes([token for token in re.findall(pattern.encode(), chunk + b"\n") if token])
    data, offsets = contents(tokens)
    line_ends = np.flatnonzero(np.isin(data[offsets[1:] - 1], (10, 13))) + 1
    cells = trim(pc.binary_replace_slice(tokens, -1, 2**31, ""))
    quoted = matches(cells, r'^"([^"]|"")*"$')
    # `"Weird Al" Yankovic` is a name as it stands.
    if (matches(cells, '^"') & ~quoted & ~matches(cells, rf'^("[^"{between}\r\n]*"[^"{between}\r\n]*)+$')).any():
        raise BadLine('a quote is not closed, or one inside a quoted field is not doubled (--escapes spark reads \\")')
    if (lengths(cells) > layout.line_limit).any():
        raise BadLine(f"a field is longer than the limit of {layout.line_limit >> 20} MiB")
    cells = rewrite(cells, quoted, lambda part: pc.replace_substring(substitute(part, '^"|"$', ""), '""', '"'))
    return _without_trailing_blanks(cells, np.concatenate(([0], line_ends)))
