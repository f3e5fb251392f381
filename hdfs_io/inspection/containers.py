"""The formats that are known by a mark in their first bytes or lines, and state their own columns."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from hdfs_io import formats
from hdfs_io.batches import InputFile
from hdfs_io.compression import SEQUENCE_FILE
from hdfs_io.documents.node_link import lists_in
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.inspection import headers
from hdfs_io.kinds import is_numeric, kind_of
from hdfs_io.layout import SIDES, Layout, ReadOptions
from hdfs_io.listed import Listed
from hdfs_io.locations import Location
from hdfs_io.marks import TYPED_FORMATS, typed_format
from hdfs_io.selection import Selection
from hdfs_io.sql.trees import columns_in
from hdfs_io.stores import Status
from hdfs_io.streams import Head

_JSON_LINES, _JSON_ARRAY = "jsonl", "json"
_DOCUMENTS = ("graphml", "gexf", "gml", "pajek", "node-link")
_UNTITLED = re.compile(r"_(col|c)?\d+")  # as Hive and Spark call the columns that nobody named
_BUCKET = re.compile(r"\d{6}_\d+.*|bucket_\d+.*")
_OWN_CSV = re.compile(r"part-\d{5}\.csv (source,target,value|id,value(,.*)?)")  # its name, and its header
_GML = re.compile(r'(\w+\s+(?>"[^"]*"|\S+)\s+)*?graph\s*\[')
_XML = re.compile(r"<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf)[\s>])")


def inspect_by_mark(location: Location, status: Status, options: ReadOptions, vertices: bool) -> list[InputFile] | None:
    """Before any text is read. None for a file that has no such mark."""
    if isinstance(status, Listed) and status.layout:
        return [InputFile(location, status, replace(status.layout, whole=status.layout.whole or location.is_member))]
    with location.open() as file:
        first = file.read(512)
    named = [options.format, location.name.lower().rpartition(".")[2] if "." in location.name else None]
    format = typed_format(first) or next((name for name in named if name in TYPED_FORMATS), None)
    if not format:
        return None
    if first == b"ORC" and _BUCKET.fullmatch(location.name):  # what Hive leaves for a bucket without rows
        return []
    if not (schema := formats.module_of(format).schema(location)).names:
        return []
    kinds = list(map(kind_of, schema.types))
    layout = Layout(format, "", reader=formats.READER, titles=schema.names, kinds=kinds, whole=location.is_member)
    is_untitled = all(map(_UNTITLED.fullmatch, schema.names)) and not (vertices or options.columns)
    if is_untitled and len(kinds) == 3 and is_numeric(kinds[2]):
        layout = replace(layout, columns=dict(zip(headers.ROLES, range(3), strict=True)), remarks="no titles")
    return [InputFile(location, status, layout)]


def inspect_by_text(head: Head, options: ReadOptions, vertices: bool) -> list[Layout] | None:
    """None for text that is to be read line by line."""
    if format := typed_format(head.data[:512]):
        raise InputError(f"{head.location} is {format} inside {head.compression}: unpack it, as it packs itself")
    if options.format not in (None, _JSON_LINES, *_DOCUMENTS) or not (format := _format_of(head) or options.format):
        return None
    if _JSON_LINES in (format, options.format):
        from hdfs_io.formats.json_lines import inspect_json_lines

        return [inspect_json_lines(head, options)]
    from hdfs_io.documents.as_tables import inspect_document

    layouts = inspect_document(head, str(format), options, vertices)
    return layouts if format == _JSON_ARRAY else [_with_roles(head.location, layout, options) for layout in layouts]


def _format_of(head: Head) -> str | None:
    lines = [line.text for line in head.lines if not line.text.startswith(("#", "%", "//", "```"))] or [""]
    start = "\n".join(line[:2000] for line in lines)
    if _XML.match(start) or head.suffix in ("graphml", "gexf") and start.startswith("<"):
        return "gexf" if re.search(r"<(\w+:)?gexf", start) else "graphml"
    if re.match(r"(?i)(\*network.*\n)?\*vertices\b", start) or head.suffix in ("net", "paj") and start.startswith("*"):
        return "pajek"
    if re.match(r"(?i)graph\s*\[|(creator|version|comment)\s", start) and (_GML.match(start) or head.suffix == "gml"):
        return "gml"
    if re.match(r"\[\s*(\{\s*\"|\]\Z)", start):
        return _JSON_ARRAY
    if not re.match(r'\{\s*("(\\.|[^"\\])*"\s*:|\}\s*(\{|\Z))', start):
        return "node-link" if head.suffix == "json" and start.startswith("{") else None
    with suppress(ValueError, RecursionError):
        first = json.loads(lines[0])
        return "node-link" if len(lines) == 1 and lists_in(first) else _JSON_LINES
    # The first line is no whole object: it is a damaged row, or the start of a document.
    has_lists = head.suffix not in ("jsonl", "ndjson") and re.search(r'"(nodes|links|edges|graph|elements)"', start)
    return "node-link" if has_lists or lines[0] == "{" else _JSON_LINES


def _with_roles(location: Location, layout: Layout, options: ReadOptions) -> Layout:
    """A document's own ids are the ids, whatever its attributes are called."""
    if layout.holds == "vertices":
        values = [
            at for at, title in enumerate(layout.titles) if title.lower() == "value" and is_numeric(layout.kinds[at])
        ]
        return replace(layout, columns=dict(zip(("id", "value"), [0, *values], strict=False)))
    if options.columns:
        return layout
    titles = [*layout.titles[:2], *("" if _names_an_end(title) else title for title in layout.titles[2:])]
    try:
        columns = headers.edge_columns(titles, lambda index: is_numeric(layout.kinds[index]))
    except ValueError as error:
        raise InputError(f"{location}: {error}") from None
    weights = f"weights from {titles[columns['weight']]!r}" if "weight" in columns else ""
    return replace(layout, columns=columns, remarks=weights)


def _names_an_end(title: str) -> bool:
    return any(headers.names_both_ends([title, end]) for end in SIDES)


def amended(head: Head, layout: Layout, options: ReadOptions) -> Layout:
    """What the file's wrapping adds to the Layout of its text."""
    if head.compression == SEQUENCE_FILE and not options.columns:
        from hdfs_io.compression.sequence_file import SequenceFile

        with head.location.open() as file:
            if SequenceFile(file).keys_may_count_rows:
                cause = "each record's key is read as its first column. If it only numbers the rows, give --columns 2,3"
                return replace(layout, findings=[*layout.findings, Finding("keys", f"{head.location}: {cause}")])
    return layout


def _if_own_csv(file: InputFile) -> InputFile:
    location, _, layout = file
    if not (_OWN_CSV.fullmatch(f"{location.name} {layout.header}") and layout.reader):
        return file
    details = {**layout.details, "reader_hint": layout.reader}
    return file._replace(layout=replace(layout, reader="hdfs_io.read_back:read_own_csv", details=details))


def completed(files: Sequence[InputFile], options: ReadOptions, vertices: bool) -> list[InputFile]:
    """What only all the files of one input can tell."""
    files = list(map(_if_own_csv, files))
    if not (parts := [file for file in files if file.layout.format == _JSON_LINES]):
        return files
    from hdfs_io.formats.json_lines import with_all_keys

    selection, holds = Selection.of(options), "vertices" if vertices else "edges"
    sought = [*options.titles(vertices), *columns_in(selection.condition(holds))]
    sought += [field.name for field in selection.fields(holds)]
    sought += [*selection.keep, "value"] if vertices else [] if options.columns else ["weight"]
    widened = iter(with_all_keys(parts, sought, options))
    return [next(widened) if file.layout.format == _JSON_LINES else file for file in files]
