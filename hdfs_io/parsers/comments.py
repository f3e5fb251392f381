"""A line that is skipped as a comment, and looks like data: `#python ann`."""

from __future__ import annotations

import re

from hdfs_io.blame import placed, quoting
from hdfs_io.findings import Finding
from hdfs_io.kinds import NUMBER, is_numeric
from hdfs_io.layout import WHITESPACE, Layout
from hdfs_io.locations import Location
from hdfs_io.parsers.columns import has_comments
from hdfs_io.quoting import split_record

_MARKED = re.compile(rb"[#%][^\r\n]*")
_DATA = re.compile(rb"(?:^|[\r\n])[ \t]*[^#%\s]")
_TAG = re.compile(r"[#%][^\s#%=*!-](\S*[^\s:])?")
_CAUSE = (
    "this is skipped as a comment, and may be data: --comments none reads every line, --comments '# ' skips only "
    "those with a space after the mark, and --comments '{}' says that it is one"
)


class CommentWatch:
    """Over the chunks of one split."""

    def __init__(self, location: Location, layout: Layout) -> None:
        self._location, self._layout, self._text = location, layout, ""

    def findings(self, offset: int, chunk: bytes) -> list[Finding]:
        layout = self._layout
        if layout.details.get("comments_hint") or not has_comments(chunk, layout):
            return []
        first_data = _DATA.search(chunk) if offset <= layout.start else None
        body = 0 if offset > layout.start else first_data.end() if first_data else len(chunk)
        starts = []
        for match in _MARKED.finditer(chunk):
            start, text = match.start(), match[0].decode(errors="replace")
            alone = not start or chunk[max(0, start - 80) : start].rstrip(b" \t")[-1:] in b"\r\n"
            if alone and re.match(layout.comment, text) and self._looks_like_data(text, start >= body):
                starts.append(start)
        if starts and not self._text:
            cause = quoting(chunk, starts[0], _CAUSE.format(chr(chunk[starts[0]])))
            self._text = placed(self._location, layout, offset + starts[0], cause)
        return [Finding("comment", self._text, len(starts), " ({count:,} lines in all)")] if starts else []

    def _looks_like_data(self, text: str, is_below_data: bool) -> bool:
        layout = self._layout
        fields = split_record(text, layout.delimiter) or [""]
        if text.rstrip(" \t") == layout.header:
            return False
        is_bare = fields[0] in "#%" and len(fields) > 1 and layout.delimiter != WHITESPACE and is_below_data
        if not (_TAG.fullmatch(fields[0].split(" ")[0]) or is_bare and layout.names):
            return False
        if not layout.reader:
            return layout.names and is_below_data
        if not layout.min_width <= len(fields) <= (layout.max_width or len(layout.titles)):
            return False
        numbers = [cell for cell, kind in zip(fields[1:], layout.kinds[1:], strict=False) if cell and is_numeric(kind)]
        if not all(re.match(NUMBER, cell.replace(",", ".")) for cell in numbers):
            return False
        # Among integers, `#7 8` is an edge that someone has switched off.
        return (
            not is_numeric(layout.kinds[0]) or is_below_data and len(fields) > 1 and not re.match(r".-?\d+$", fields[0])
        )
