"""Which members of an archive, or sheets of a workbook, are the graph."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from hdfs_io.archives import INSIDE
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.inspection import headers
from hdfs_io.listed import Entry, Listed, noted
from hdfs_io.locations import Location

_PACKED = r"(\.(gz|bz2|xz|zst|snappy|lz4|deflate))?"
_PROSE = re.compile(
    r"(?i:.*read_?me.*|(licen[cs]e|copying|citing|changelog)(\.txt)?|.*\.(html?|md|rst|pdf|bib|cff|png|jpg))|CITATION.*"
)
_OF_KONECT = re.compile(r"(meta|ent|rel)\..+")
_EDGES = re.compile(
    r"(?i)(.*[\W_])?(edges?|edge_?list|links|arcs|relationships|rels)([\W_].*)?|out\..+"
    rf"|.*\.(e|mtx|cites|graphml|gexf|gml|net){_PACKED}"
)
_VERTICES = re.compile(rf"(?i)(.*[\W_])?(nodes?|node_?list|vertices)(\.(csv|tsv|txt|parquet))?{_PACKED}")
_HEADER_ROWS = 20
_MOST_NAMED = 6


def _names(archive: Location, entries: Sequence[Entry]) -> list[str]:
    return [location.path[len(archive.path + INSIDE) + 1 :] for location, _ in entries]


def _listed(archive: Location, entries: Sequence[Entry]) -> str:
    return ", ".join(map(repr, _names(archive, entries)[:_MOST_NAMED])) + " and more" * (len(entries) > _MOST_NAMED)


def _choose(archive: Location, entries: Sequence[Entry]) -> InputError:
    example = f"'{archive}{INSIDE}/{_names(archive, entries)[0]}'"
    return InputError(f"{archive} holds {_listed(archive, entries)}: name the one to read, as in {example}")


def _telling_the_rest(archive: Location, chosen: list[Entry], entries: Sequence[Entry]) -> list[Entry]:
    taken = {location for location, _ in chosen}
    if not (rest := [entry for entry in entries if entry[0] not in taken]):
        return chosen
    text = f"{archive}: {_listed(archive, chosen)} read, and {_listed(archive, rest)} passed over"
    finding = Finding(f"members {archive}", f"{text}: '{archive.name}{INSIDE}/NAME' chooses otherwise")
    return [noted(chosen[0], findings=[finding]), *chosen[1:]]


def _named(pattern: re.Pattern[str], entries: Sequence[Entry]) -> list[Entry]:
    return [entry for entry in entries if pattern.fullmatch(entry[0].name)]


def data_among(archive: Location, entries: list[Entry], vertices: bool) -> list[Entry]:
    if any(isinstance(status, Listed) and status.layout for _, status in entries):
        return entries
    is_konect = any(location.name.startswith("out.") for location, _ in entries)
    entries = [
        (location, status)
        for location, status in entries
        if not (_PROSE.fullmatch(location.name) or is_konect and _OF_KONECT.fullmatch(location.name))
        if not location.name.endswith((".v", ".properties"))  # Graphalytics', which are found from the edges
    ]
    if not entries:
        raise InputError(f"{archive} holds no data")
    nodes = _named(_VERTICES, entries)
    others = [entry for entry in entries if entry not in nodes]
    candidates = (nodes or entries) if vertices else _named(_EDGES, others) or others or entries
    # The parts of one table differ in their numbers and in the values of their folders, or lie side by side.
    shapes = {
        (
            re.sub(r"=[^/]*|\d+", "", location.parent.path),
            re.sub(rf"^[^.]*$|.*?(\.[a-z]+)?{_PACKED}$", r"\1", location.name),
        )
        for location, _ in candidates
    }
    if len(shapes) > 1:
        raise _choose(archive, candidates)
    beside = [entry for entry in nodes if entry not in candidates]
    chosen = candidates + [noted(entry, holds_vertices=True) for entry in beside]
    return _telling_the_rest(archive, chosen, entries if not vertices else [])


def _has_header(sheet: Location, is_known: Callable[[list[str]], bool]) -> bool:
    with sheet.open() as file:
        return any(is_known(file.readline().decode().rstrip("\n").split("\t")) for _ in range(_HEADER_ROWS))


def _titles_of_edges(titles: list[str]) -> bool:
    return len(titles) > 1 and (headers.names_both_ends(titles) or headers.is_usual_pair(titles))


def sheets_among(book: Location, sheets: list[Entry], vertices: bool) -> list[Entry]:
    if not sheets:
        raise InputError(f"{book} holds no data")
    if len(sheets) == 1:
        return sheets
    edges = _named(_EDGES, sheets) or [sheet for sheet in sheets if _has_header(sheet[0], _titles_of_edges)]
    others = [sheet for sheet in sheets if sheet not in edges]
    nodes = _named(_VERTICES, others)
    if vertices:
        nodes = nodes or [sheet for sheet in others if _has_header(sheet[0], headers.names_a_vertex)] or others
        if len(nodes) != 1:
            raise _choose(book, nodes or sheets)
        return nodes
    if len(edges) != 1:
        raise _choose(book, edges or sheets)
    return _telling_the_rest(book, [*edges, *(noted(sheet, holds_vertices=True) for sheet in nodes[:1])], sheets)
