"""What only all the files together can tell: which hold vertices or a header, and whether they are one table."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace

from hdfs_io.batches import InputFile
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.inspection import guesses, headers, inspect
from hdfs_io.inspection.first_records import data_lines
from hdfs_io.inspection.header_search import could_be_titles
from hdfs_io.layout import DELIMITED_READER, DELIMITER_NAMES, WHITESPACE, Layout, ReadOptions
from hdfs_io.locations import Location, locate
from hdfs_io.quoting import split_record
from hdfs_io.stores import Status
from hdfs_io.streams import Head, read_head

_Listed = list[tuple[Location, Status]]
_FIXED_COLUMNS = ("edges", "csv", "hive", "parquet", "orc", "avro")
_HEADER_FILE = re.compile(r"[-_.]*(?<![a-z])headers?(?![a-z])[-_.]*")
_NODES = re.compile(r"(?<![a-z])(nodes?|vertices|vertex|nodelist)[\W\d_]*$")
_EDGES = re.compile(r"(?<![a-z])(edges?|edgelist|links?|arcs|rels|relationships)[\W\d_]*$")


def without_notes(files: _Listed) -> _Listed:
    """KONECT's `out.NAME` comes with files that describe it."""
    notes = [
        rf"{re.escape(location.parent.uri)}/(README|meta|ent|rel)\.{re.escape(location.name[4:])}(\..*)?"
        for location, _ in files
        if location.name.startswith("out.")
    ]
    return [file for file in files if not re.fullmatch("|".join(notes), f"{file[0].parent.uri}/{file[0].name}")]


def _stem(location: Location) -> str:
    return re.sub(r"(\.[a-z][a-z\d]{1,6})+$", "", location.name.lower())


def _is_called(pattern: re.Pattern[str], location: Location) -> bool:
    stem = _stem(location)
    return bool(pattern.search(location.parent.name.lower() if re.match(r"part-|\d+_\d", stem) else stem))


def _first_fields(head: Head, options: ReadOptions) -> list[str]:
    text = "".join(line.text for line in data_lines(head, options)[:1])
    delimiter = options.delimiter or next((mark for mark in DELIMITER_NAMES if mark in text), WHITESPACE)
    return split_record(text, delimiter) or []


class TextParts:
    """Inspects text files in order."""

    def __init__(self, files: _Listed, options: ReadOptions, previous: Layout | None, vertices: bool) -> None:
        self._options, self._previous, self._vertices = options, previous, vertices
        self._is_plain = options.format in (None, "csv", "edges") and not options.parser
        self._has_others = self._is_plain and len(files) > 1
        self._has_edges = self._has_others and any(_is_called(_EDGES, location) for location, _ in files)
        self._first_lines: dict[Location, tuple[str, bool]] = {}  # and whether the file has no other
        self._headers: dict[str, list[str]] = {}  # by the start of the names of their files
        self._latest: list[str] = []
        for location, status in files if self._has_others else ():
            is_likely = _HEADER_FILE.search(_stem(location)) and status.size < 1 << 16
            if is_likely and (titles := self._lone_titles(read_head(location, options))):
                self._headers[_HEADER_FILE.sub("", _stem(location))] = titles

    def _lone_titles(self, head: Head) -> list[str]:
        titles = _first_fields(head, self._options)
        return titles if head.complete and len(head.lines) == 1 and could_be_titles(titles) else []

    def inspect(self, head: Head) -> Layout:
        options, first = self._options, _first_fields(head, self._options) if self._is_plain else []
        given = self._given_titles(head, first)
        if first and first in self._headers.values():
            options = replace(options, header=True, vertex_header=True)
        if not self._vertices and self._holds_vertices(head.location, given or first):
            return inspect(head, options, self._previous, True, given)
        self._previous = layout = inspect(head, options, self._previous, self._vertices, given)
        if layout.reader == DELIMITED_READER and not any(layout.titles) and first and could_be_titles(first):
            self._first_lines[head.location] = data_lines(head, options)[0].text, bool(self._lone_titles(head))
        if not self._vertices and not options.columns and list(map(headers.plain, layout.titles)) == ["id", "label"]:
            cause = (
                "this is read as edges, and looks like a table of vertices: give it to --vertices, or give --columns"
            )
            return replace(layout, findings=[*layout.findings, guesses.warning(head, head.start, "nodes", cause)])
        return layout

    def _given_titles(self, head: Head, first: list[str]) -> list[str]:
        """Those in a file of their own, as Neo4j's import has them: one whose name is like this one's, or the last."""
        if headers.is_neo4j(first) or first in self._headers.values() or headers.names_both_ends(first):
            self._latest = first if headers.is_neo4j(first) else []
            return []
        starts = [start for start in self._headers if _stem(head.location).startswith(start)]
        return self._headers[max(starts, key=len)] if starts else self._latest

    def _holds_vertices(self, location: Location, titles: list[str]) -> bool:
        """As Gephi's nodes.csv and Neo4j's node files do."""
        if not self._is_plain or headers.names_both_ends(titles):
            return False
        chosen = {name.casefold() for name in self._options.titles(False)}
        if chosen and chosen <= {title.casefold() for title in titles}:
            return False
        if headers.is_neo4j(titles):
            return True
        labelled = {"id", "label"} <= set(map(headers.plain, titles))
        return self._has_others and labelled or self._has_edges and _is_called(_NODES, location)

    def settled(self, files: list[InputFile]) -> list[InputFile]:
        """Once all have been seen. What one part shows of its header or its escapes holds for the others."""
        text = [file for file in files if file.layout.reader == DELIMITED_READER]
        known = {file.layout.header for file in text}
        lines = {line for line, _ in self._first_lines.values()}
        is_shared = len(self._first_lines) == len(text) > 1 and len(lines) == 1
        alone = [is_alone for _, is_alone in self._first_lines.values()]
        if is_shared and any(alone) and not all(alone):  # Spark writes the header into a part without rows too
            known, is_shared = lines, False
        escapes = next((file.layout.details["escapes"] for file in text if "escapes" in file.layout.details), None)
        is_open = (self._options.vertex_header if self._vertices else self._options.header) is None
        weighted = any(file.layout.weighted and not file.layout.details.get("empty_hint") for file in text)
        settled = []
        for file in files:
            location, _, layout = file
            changes: dict[str, object] = {}
            if is_open and self._first_lines.get(location, (None,))[0] in known:
                changes |= {"header": True, "vertex_header": True}
            has_dialect = layout.details.keys() & {"escapes", "tuples", "attributes"}
            if escapes and layout.reader == DELIMITED_READER and not has_dialect:
                changes["escapes"] = escapes
            if changes:
                options = replace(self._options, **changes)  # type: ignore[arg-type]
                titles = layout.titles if any(layout.titles) and not layout.header else ()
                layout = inspect(read_head(location, options), options, None, layout.format == "vertices", titles)
            elif is_open and is_shared and not layout.findings and not self._vertices:
                cause = "every part starts with this edge, which may be a header: give --header or --no-header"
                warning = guesses.warning(read_head(location, self._options), layout.start, "header as edge", cause)
                layout, is_shared = replace(layout, findings=[warning]), False
            if weighted and (empty := layout.details.get("empty_weights_hint")):  # these weights are nulls, then
                layout = replace(layout, columns=layout.columns | {"weight": empty[0]})
                del layout.details["empty_weights_hint"]
            settled.append(file._replace(layout=layout))
        return settled


def check_alike(
    files: Sequence[InputFile], uris: Sequence[str] | str, options: ReadOptions, client: str
) -> list[Finding]:
    """Raises InputError if the parts of one folder, whose roles are bound, have different columns."""
    if len(files) < 2:
        return []
    given = [uris] if isinstance(uris, str | os.PathLike) else uris
    roots = sorted((re.split(r"[*?\[{]", locate(uri, client).path)[0] for uri in given), key=len, reverse=True)
    firsts: dict[str, InputFile] = {}
    findings = []
    for file in files:
        location, _, layout = file
        # A table's log says how its columns have changed, and JSON leaves out those that are null.
        if not layout.reader or layout.constants is not None or layout.format not in _FIXED_COLUMNS:
            continue
        if layout.details.get("empty_hint") or layout.details.get("attributes"):
            continue
        first = firsts.setdefault(next((root for root in roots if location.path.startswith(root)), location.path), file)
        if first is file or _folded(first.layout) == _folded(layout):
            continue
        both = f"{location} has {_listed(layout)}, and {first.location.name} has {_listed(first.layout)}"
        if not _mean_the_same(first.layout, layout, options):
            raise InputError(
                f"{both}: the parts of a folder must have the same columns. Give each its own -i, or a table of "
                "vertices to --vertices, or choose what they share with --columns"
            )
        if len(first.layout.titles) != len(layout.titles) and any(layout.titles) and not options.columns:
            findings.append(Finding("other columns", f"{both}: only the edges' own are read, as --columns would say"))
    return findings


def _folded(layout: Layout) -> list[str]:
    return sorted(title.casefold() for title in layout.titles)


def _listed(layout: Layout) -> str:
    return (
        f"the columns {', '.join(map(repr, layout.titles))}" if any(layout.titles) else f"{len(layout.titles)} columns"
    )


def _mean_the_same(one: Layout, other: Layout, options: ReadOptions) -> bool:
    if not (any(one.titles) and any(other.titles)):
        return bool(options.columns) or len(one.titles) == len(other.titles) or one.max_width == other.max_width

    def meanings(layout: Layout) -> dict[str, object]:
        titles = [*layout.titles, *layout.folders]
        used = {role: [titles[index] for index in indexes] for role, indexes in layout.roles.items() if role != "type"}
        known = ("source", "target") if headers.names_both_ends([*used["source"], *used["target"]]) else ()
        return {role: role in known or list(map(headers.plain, names)) for role, names in used.items()}

    # Neo4j keeps each kind of relationship in a file of its own.
    return meanings(one) == meanings(other) or headers.is_neo4j(one.titles) and headers.is_neo4j(other.titles)
