"""Formats with one edge or one vertex on each line: edge lists, CSV, DIMACS, Matrix Market, KONECT, vertex files."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hdfs_io.buffers import contents, cut, to_numpy, whole
from hdfs_io.chunks import BadLine
from hdfs_io.layout import WHITESPACE, Layout
from hdfs_io.parsers import Parser, cells
from hdfs_io.parsers.fields import Fields, lengths, read_fields, trim
from hdfs_io.printing import matches
from hdfs_io.quoting import separators, split_record
from hdfs_io.rows import Rows

if TYPE_CHECKING:
    from hdfs_io.rows import Ids

_WINDOW = 1 << 18  # masks of this size stay in the cache, and cost no fresh pages
_FIRST_LINE = re.compile(rb"[\r\n]*([^\r\n]*)")
_ATTRIBUTES = re.compile(rb"\{(?:[^\r\n]*?'weight': (?:np\.\w+\()?([^,})\r\n]*))?[^\r\n]*\}")
_FAILED_FORMULA = rb"#(?:N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)"


def _refuse_failed_formulas(chunk: bytes, layout: Layout) -> None:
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


def _read_regular(chunk: bytes, layout: Layout, numbers: bool) -> dict[str, pa.Array] | None:
    """The columns by role through Arrow's CSV parser, or None unless it is sure to agree with `read_fields`."""
    delimiter = layout.delimiter
    if delimiter == WHITESPACE and b"\t" in chunk:
        if b" " in chunk:
            return None
        delimiter = "\t"
    numbers = numbers and not _may_hide_names(chunk, delimiter)
    quoted = layout.quoted and b'"' in chunk
    if _needs_tidying(chunk, layout, quoted):
        return None
    first_line = _FIRST_LINE.match(chunk)[1]  # type: ignore[index]
    width = re.sub(rb'"[^"]*"', b"", first_line).count(delimiter.encode()) + 1
    if width < layout.min_width:
        return None
    types = dict.fromkeys(range(layout.min_width), pa.string())
    types |= dict.fromkeys(range(layout.max_width or width, width), pa.null())
    if numbers and not quoted:
        types |= {layout.columns[role]: pa.int64() for role in ("source", "target")}
        if layout.weighted and layout.decimal != ",":
            types[layout.columns["weight"]] = pa.float64()
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(chunk),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(chunk) + 1, column_names=[*map(str, range(width))]
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char='"' if quoted else False),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types={str(index): kind for index, kind in types.items()},
                include_columns=[*map(str, types)],
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    required = range(layout.min_width) if layout.delimiter == WHITESPACE else layout.columns.values()
    if any(table[str(index)].null_count for index in required):
        return None
    columns = {role: whole(table[str(index)]) for role, index in layout.columns.items()}
    texts = [column for column in columns.values() if column.type == pa.string()]
    if any(lengths(trim(column)).sum() != lengths(column).sum() for column in texts):
        return None
    if delimiter == "\t" and not layout.names and texts and b" " in chunk:
        return None
    return columns


def _needs_tidying(chunk: bytes, layout: Layout, quoted: bool) -> bool:
    if b"#" in chunk or b"%" in chunk or b"`" in chunk or (layout.header and layout.header.encode() in chunk):
        return True
    if not quoted:
        return False
    between = separators(layout.delimiter)
    field = rf'("([^"\r\n]|"")*"|[^"{between}\r\n]*)'
    return not matches(cut(chunk, np.array([0, len(chunk)])), rf"^({field}[{between}\r\n])*{field}$")[0]


def _check_widths(fields: Fields, layout: Layout) -> None:
    if not len(fields.widths):
        return
    fewest, most = fields.widths.min(), fields.widths.max()
    if fewest < layout.min_width or most > (layout.max_width or most):
        found, expected = (fewest, layout.min_width) if fewest < layout.min_width else (most, layout.max_width)
        hint = layout.details.get("width_hint", "")
        raise BadLine(f"expected {expected} fields and found {found}{hint}")


class EdgeParser(Parser):
    def parse(self, chunk: bytes) -> Rows:
        layout, details = self.layout, self.layout.details
        _refuse_failed_formulas(chunk, layout)
        if details.get("attributes"):  # NetworkX's `1 2 {'weight': 3}`
            chunk = _ATTRIBUTES.sub(lambda match: match[1] or b"1", chunk)
        columns = _read_regular(chunk, layout, not self.names)
        if columns is None or not self._tags_fit(columns):
            fields = read_fields(chunk, layout)
            _check_widths(fields, layout)
            columns = {role: fields.column(index) for role, index in layout.columns.items()}
            if not self._tags_fit(columns):
                raise BadLine(f"expected a line that starts with {details['tag']!r}")
        weights = self._weights(columns["weight"]) if layout.weighted else None
        rows = Rows(self._ids(columns["source"], "source"), self._ids(columns["target"], "target"), weights)
        if "type" in columns:
            return self._obey_types(rows, columns["type"])
        return self.mirrored(rows, np.ones(len(rows.sources), bool), -1) if details.get("skew") else rows

    def _tags_fit(self, columns: dict[str, pa.Array]) -> bool:
        if "tag" not in columns:
            return True
        data, offsets = contents(columns["tag"])
        return bool((np.diff(offsets) == 1).all() and (data[offsets[:-1]] == ord(self.layout.details["tag"])).all())

    def _weights(self, column: pa.Array) -> np.ndarray:
        if column.type == pa.float64():
            return cells.checked(to_numpy(column))
        return cells.weights(column, self.layout.decimal, self.layout.details.get("weight_hint", ""))

    def _ids(self, column: pa.Array, role: str) -> Ids:
        ranges = self.layout.details.get("ranges")  # role: (count or None, offset), in formats that number vertices
        parsed = column.type == pa.int64()
        if not parsed and role in self.layout.details.get("floated", ()):
            column = cells.without_points(column)
        if not ranges:
            return to_numpy(column) if parsed else cells.ids(column, self.names)
        count, offset = ranges[role]
        numbers = cells.within(to_numpy(column) if parsed else cells.integers(column), count)
        return cells.numbered(numbers + offset if offset else numbers, self.names)

    def _obey_types(self, rows: Rows, types: pa.Array) -> Rows:
        """Gephi's column. A graph with both kinds is directed, with each undirected edge going both ways."""
        undirected = matches(types, "(?i)^(undirected|mutual)$")
        if not (undirected | matches(types, "(?i)^directed$")).all():
            raise BadLine("the Type is neither Directed nor Undirected")
        if not self.layout.undirected:
            return self.mirrored(rows, undirected)
        if matches(types, "(?i)^directed$").any():
            raise BadLine("a directed edge, where the first rows are all undirected: move it to the top of the file")
        return rows

    @staticmethod
    def mirrored(rows: Rows, where: np.ndarray, sign: int = 1, loops: bool = False) -> Rows:
        """Follow each of these edges with its reverse: a loop only if `loops`."""
        if not where.any():
            return rows
        count = len(where)
        if isinstance(rows.sources, np.ndarray):
            ends, same = np.concatenate((rows.sources, rows.targets)), rows.sources == rows.targets
        else:
            ends, same = (
                pa.concat_arrays([rows.sources, rows.targets]),
                to_numpy(pc.equal(rows.sources, rows.targets)),
            )
        edges = np.repeat(np.arange(count), 1 + (where & (loops | ~same)))
        reverse = np.diff(edges, prepend=-1) == 0
        weights = None if rows.weights is None else rows.weights[edges] * np.where(reverse, sign, 1)
        return Rows(cells.pick(ends, edges + count * reverse), cells.pick(ends, edges + count * ~reverse), weights)


class VertexParser(Parser):
    def parse(self, chunk: bytes) -> Rows:
        layout = self.layout
        _refuse_failed_formulas(chunk, layout)
        fields = read_fields(chunk, layout)
        _check_widths(fields, layout)
        values = None
        if (index := layout.columns.get("value")) is not None:
            values = cells.values(fields.column(index), fields.widths > index, layout.details["values"], layout.decimal)
        ids = fields.column(layout.columns["id"])
        vertices = cells.ids(cells.without_points(ids) if layout.details.get("floated") else ids, self.names)
        return Rows(vertices[:0], vertices[:0], None, vertices, values)
