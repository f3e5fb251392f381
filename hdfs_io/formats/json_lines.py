"""One JSON object to a line. A key that a line lacks is null there, which is how Spark writes a null."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.json

from hdfs_io.batches import Batch, InputFile, Request
from hdfs_io.buffers import whole
from hdfs_io.chunks import BadLine, LineTooLong, as_utf8, read_chunks
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.formats.values import column_of, kind_of_column
from hdfs_io.layout import LIST_LIMIT, Layout, ReadOptions
from hdfs_io.locations import Location
from hdfs_io.streams import Damaged, Head, excerpt, line_number

READER = f"{__name__}:read"
_LINE = re.compile(rb"[^\s][^\r\n]*")
_COMMENTS = (b"#", b"//", b"```", b"\x1a")
SEARCHED_BYTES = 16 << 20  # by the client, for a key that matters and that the first lines lack
_MOST_KEYS = 10_000
_TYPES = {"int": pa.int64(), "float": pa.float64(), "bool": pa.bool_(), "struct": None}


def _lines(data: bytes, start: int = 0) -> Iterator[re.Match[bytes]]:
    return (line for line in _LINE.finditer(data, start) if not line[0].startswith(_COMMENTS))


def _object(line: bytes) -> dict[str, Any]:
    try:
        row = json.loads(line.decode())
    except UnicodeError:
        raise BadLine("the text is not UTF-8: name its code page with --encoding") from None
    except (ValueError, RecursionError) as error:
        shown = excerpt(line[:400].decode(errors="replace"))
        raise BadLine(f"the JSON is truncated or malformed ({getattr(error, 'msg', error)})\n  {shown}") from None
    if not isinstance(row, dict):
        raise BadLine(f"expected a JSON object\n  {excerpt(line[:400].decode())}")
    return row


def _kinds(rows: Sequence[dict[str, Any]], options: ReadOptions) -> dict[str, str]:
    keys = islice(dict.fromkeys(key for row in rows for key in row), _MOST_KEYS)
    return {key: kind_of_column(column_of([row.get(key) for row in rows]), options) for key in keys}


def inspect_json_lines(head: Head, options: ReadOptions) -> Layout:
    rows = []
    for line in islice(_lines(head.data, head.start), 2000):
        try:
            rows.append(_object(as_utf8(line[0], Layout("", "", encoding=head.encoding))))
        except BadLine as error:
            if head.complete or line.end() < len(head.data):  # or else it is longer than the head
                raise head.error(line.start(), str(error).partition("\n")[0]) from None
    kinds = _kinds(rows, options)
    fields: dict[str, Any] = {"reader": READER, "titles": list(kinds), "kinds": list(kinds.values())}
    return Layout("jsonl", "", head.compression, head.encoding, head.start, LIST_LIMIT, **fields)


def with_all_keys(files: Sequence[InputFile], sought: Iterable[str], options: ReadOptions) -> list[InputFile]:
    """Gives the parts of one table the same columns, and looks further for the keys in `sought` if they lack them."""
    kinds: dict[str, str] = {}
    for file in files:
        kinds = kinds | dict(zip(file.layout.titles, file.layout.kinds, strict=True)) | kinds
    absent = {name.lower() for name in sought} - {title.lower() for title in kinds}
    room = SEARCHED_BYTES
    for location, _, layout in files:
        with suppress(Damaged, LineTooLong):  # a task tells of these
            for _, chunk in read_chunks(location, layout, 0, None) if absent and room > 0 else ():
                kinds = kinds | _kinds([row for *_, row in _sightings(chunk, absent)], options) | kinds
                absent -= {title.lower() for title in kinds}
                if (room := room - len(chunk)) <= 0 or not absent:
                    break
    shared: dict[str, Any] = {"titles": list(kinds), "kinds": list(kinds.values())}
    shared["details"] = {"absent_hint": sorted(absent)}
    return [file._replace(layout=replace(file.layout, **shared)) for file in files]


def _sightings(chunk: bytes, names: Iterable[str]) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """For each name, the first line that has it as a key, in any case."""
    lowered = chunk.lower()
    for name in names:
        for match in islice(re.finditer(re.escape(f'"{name}"'.encode()) + rb"\s*:", lowered), 100):
            start = chunk.rfind(b"\n", 0, match.start()) + 1
            with suppress(BadLine):
                row = _object(next(_LINE.finditer(chunk, start))[0])
                if any(key.lower() == name and value is not None for key, value in row.items()):
                    yield start, name, row
                    break


def _type(kind: str) -> pa.DataType | None:
    if kind.endswith("[]"):
        return None if (item := _type(kind[:-2])) is None else pa.list_(item)
    return _TYPES.get(kind, pa.string())


def _through_arrow(chunk: bytes, layout: Layout, positions: Sequence[int]) -> list[pa.Array] | None:
    """None unless every line is sound, and holds the types that the first lines did."""
    fields = [(layout.titles[position], _type(layout.kinds[position])) for position in positions]
    if any(type is None for _, type in fields):
        return None
    parsing = pyarrow.json.ParseOptions(pa.schema(fields), unexpected_field_behavior="ignore")
    try:
        table = pyarrow.json.read_json(pa.BufferReader(chunk), pyarrow.json.ReadOptions(False, len(chunk) + 1), parsing)
        table.validate(full=True)
    except pa.ArrowInvalid:
        return None
    return [whole(column) for column in table.columns]


def read(location: Location, layout: Layout, request: Request) -> Iterator[Batch]:
    def at(offset: int | None, cause: object) -> str:
        return f"{location}, line {line_number(location, layout.compression, layout.encoding, offset)}: {cause}"

    def blame(offset: int, chunk: bytes, row: int, cause: str) -> str:
        line = next(islice(_lines(chunk), row, None), None)
        return at(offset + (line.start() if line else 0), cause)

    def objects(offset: int, chunk: bytes) -> Iterator[dict[str, Any]]:
        for line in _lines(chunk):
            try:
                yield _object(as_utf8(line[0], layout))
            except BadLine as error:
                raise InputError(at(offset + line.start(), error)) from None

    positions, absent = list(request.columns), set(layout.details.get("absent_hint", ()))
    try:
        for offset, chunk in read_chunks(location, layout, request.start, request.end):
            if not any(_lines(chunk)):
                continue
            columns = None
            with suppress(BadLine):
                columns = _through_arrow(as_utf8(chunk, layout), layout, positions)
            if columns is None:
                rows = list(objects(offset, chunk))
                columns = [column_of([row.get(layout.titles[p]) for row in rows], layout.kinds[p]) for p in positions]
            findings = []
            for start, name, _ in list(_sightings(chunk, absent) if absent else ()):
                absent.remove(name)
                cause = f"the key {name!r} is not read, since no line near the top has it: give it to the first line"
                findings.append(Finding(f"late key {name}", at(offset + start, cause)))
            by_position = dict(zip(positions, columns, strict=True))
            yield Batch(len(columns[0]), by_position, partial(blame, offset, chunk), findings)
    except (Damaged, LineTooLong) as error:
        raise InputError(at(getattr(error, "offset", None), error)) from None
