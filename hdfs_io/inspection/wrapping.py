"""Tells from a file's first lines what `hdfs_io.dialects` must undo before they are a table."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from hdfs_io import dialects
from hdfs_io.inspection.first_records import data_lines, mostly
from hdfs_io.layout import ReadOptions
from hdfs_io.streams import Head

_SHORT_LINE = 1000  # looking for an arrow takes the square of the length


def tuples(head: Head, options: ReadOptions) -> dict[str, Any]:
    """The details of a layout of `(1,2)`, `Edge(1,2,0.5)` or `Row(src=1, dst=2)`. Empty for other lines."""
    found = [line for line in head.lines if not line.text.startswith(("#", "%", "```"))]
    lines = [line.text.encode() for line in found]
    if options.delimiter not in (None, ",") or options.header or not mostly(line[-1:] in b")]" for line in lines):
        return {}
    for shape, pattern in dialects.TUPLES.items():
        fits = [b"," in line and bool(re.fullmatch(pattern, line)) for line in lines]
        if mostly(fits) and fits[0]:
            bare = re.sub(dialects.STRING, b"", lines[0]).decode()
            return {"tuples": shape, "keys": re.findall(r"[( ](\w+)=", bare) if bare.startswith("Row(") else []}
        if mostly(fits) and not options.format:
            raise head.error(found[0].start, "this is no tuple, as the lines below are: --skip-lines passes a title")
    return {}


def separator(head: Head, options: ReadOptions) -> dict[str, Any]:
    """One of several characters, as in `1 -> 2` and MovieLens's `1::1193::5`."""
    texts = [line.text for line in data_lines(head, options)]
    if options.delimiter or not texts or dialects.HIVE_FIELDS in texts[0] or max(map(len, texts)) > _SHORT_LINE:
        return {}
    for arrow in () if options.columns else sorted(dialects.ARROWS, key=len, reverse=True):
        if all(
            re.fullmatch(rf"[^\s,;|]+(\s+{arrow}\s+[^\s,;|]+(\s+[-+.\deE]+)?|{arrow}[^\s,;|]+)", text) for text in texts
        ):
            return {"separator": arrow}
    if all("::" in text and not re.search(r"[\s,;|\x01]", text) for text in texts):
        return {"separator": "::"}
    return {}


def attribute_keys(head: Head, options: ReadOptions) -> list[str] | None:
    """In NetworkX's `1 2 {'weight': 3, 'day': 5}`, those beside the weight. None for other lines."""
    texts = [line.text for line in head.lines if not line.text.startswith("#")]
    if not texts or not all(re.search(r"\s\{('.*)?\}$", text) for text in texts):
        return None
    keys = dict.fromkeys(re.findall(r"(?:\{|, )'([^'\\\r\n]+)': ", head.decode(head.data)))
    return [key for key in keys if key != "weight"]


def escapes(head: Head, options: ReadOptions) -> dict[str, Any]:
    """A backslash is a character like any other, unless the lines make sense only as Hive or Spark escape them."""
    if options.escapes or b"\\" not in head.data:
        return {} if options.escapes in (None, "none") else {"escapes": options.escapes}
    texts = [line.text for line in data_lines(head, options)]
    text = "\n".join(texts)
    # `"C:\"` ends where a field does, and in `"5\"" disk"` the quote is doubled.
    if re.search(
        r'(?:^|[,;|\t\n])"(?:[^"\\\n]|\\[^"])*\\"(?:[^",;|\t\n ]| +[^"\d\s]|"[,;|\t](?=[^"\n]*(?:\n|$)))', text
    ):
        return {"escapes": "spark"}
    for mark in [options.delimiter] if options.delimiter else dialects.HIVE_FIELDS + "\t,|;":
        if f"\\{mark}" in text:
            plain = {re.sub(r"\\.", "", line).count(mark) for line in texts}
            if len(plain) == 1 and 0 not in plain and len({line.count(mark) for line in texts}) > 1 and '"' not in text:
                return {"escapes": "hive"}
    return {}


def unwrapped(head: Head, options: ReadOptions, details: dict[str, Any]) -> Head:
    """The same lines as a plain table. One that does not fit is left for the reader to blame."""
    if not details:
        return head
    marks = (mark for mark in dialects.HIVE_FIELDS + "\t,|;" if mark.encode() in head.data)
    delimiter, lines = options.delimiter or next(marks, " "), []
    for line in head.data[head.start :].splitlines(keepends=True):
        try:
            lines.append(dialects.as_table(line, delimiter, details))
        except dialects.NotInDialect:
            lines.append(line)
    return replace(head, data=head.data[: head.start] + b"".join(lines))
