"""A job's input: planned once on the client, then read split by split on the workers."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

from hdfs_io.batches import InputFile
from hdfs_io.compression import HADOOP_CODECS
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding, summed
from hdfs_io.folders import constants_of
from hdfs_io.layout import INPUT_FORMATS, Layout, ReadOptions
from hdfs_io.listed import Listed, findings_in
from hdfs_io.locations import Location, locate
from hdfs_io.marks import PREPARED_MANIFEST
from hdfs_io.prepared.needs import Prepared
from hdfs_io.selection import Selection, choices_made
from hdfs_io.stores import Status

if TYPE_CHECKING:
    from hdfs_io.plain_text import Scanner
    from hdfs_io.portions import Portion
    from hdfs_io.rows import Rows

__all__ = ["INPUT_FORMATS", "InputPlan", "ReadOptions", "plan_input", "read_split"]

MIN_SPLIT_BYTES = 4 << 20
_HEADS_AT_ONCE = 64
_MOST_METIS_SPLITS = 3
_MOST_BLOCK_SPLITS = 8
_NO_PART_OF_IDENTITY = {"remarks", "findings", "whole", "holds", "reader", "titles", "kinds"}
_NO_PART_OF_IDENTITY |= {"constants", "folders", "roles", "side"}


class Piece(NamedTuple):
    uri: str
    layout: int  # an index into the plan's layouts
    start: int
    end: int
    size: int  # of the whole file


@dataclass(frozen=True)
class Split:
    """Part of a large file, or a run of small ones."""

    pieces: tuple[Piece, ...]
    hosts: tuple[str, ...] = ()  # that hold most of it
    partition: int | None = None  # which it is, built, and whose worker must read it

    @property
    def length(self) -> int:
        return sum(piece.end - piece.start for piece in self.pieces)


@dataclass(frozen=True)
class InputPlan:
    """Reading the splits in order gives the records in file order, however they were cut."""

    layouts: tuple[Layout, ...]
    splits: tuple[Split, ...]
    fingerprint: str
    description: str
    selection: Selection = field(default_factory=Selection)
    findings: tuple[Finding, ...] = ()  # of the inspection
    placement: dict[str, Any] | None = None  # see `locality`
    prepared: Prepared | None = None  # the splits are then its parts, and the layouts those of the original files
    read_as_names: bool = False  # it is known that some id is a name

    @property
    def size(self) -> int:
        return self.prepared.size if self.prepared else sum(split.length for split in self.splits)

    @property
    def names(self) -> bool:
        return self.read_as_names or self.selection.bipartite or any(layout.names for layout in self.layouts)

    @property
    def weighted(self) -> bool:
        return any(layout.weighted for layout in self.layouts)

    @property
    def undirected(self) -> bool:
        return bool(self.prepared and self.prepared.undirected) or any(layout.undirected for layout in self.layouts)

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: value for layout in self.layouts for name, value in layout.parameters.items()}

    def resplit(self, count: int) -> InputPlan:
        """The same input in about `count` splits: fewer if it is small or compressed, and none if it is empty."""
        if self.prepared:
            return self
        target = max(MIN_SPLIT_BYTES, -(-self.size // max(1, count)))
        splits: list[list[Piece]] = []
        room = 0
        for file in (piece for split in self.splits for piece in split.pieces if piece.start == 0):
            layout = self.layouts[file.layout]
            parts = -(-file.size // target) if layout.splittable else 1
            if layout.format == "metis":  # a split must count the lines ahead of it, and so read them
                parts = min(parts, _MOST_METIS_SPLITS)
            elif layout.compression in HADOOP_CODECS:  # and here it must unpack the blocks ahead of it
                parts = min(parts, _MOST_BLOCK_SPLITS)
            for part in range(parts):
                start, end = file.size * part // parts, file.size * (part + 1) // parts
                if end - start > room:
                    splits.append([])
                    room = target
                splits[-1].append(file._replace(start=start, end=end))
                room -= end - start
        return replace(self, splits=tuple(Split(tuple(pieces)) for pieces in splits))

    def to_json(self) -> dict[str, Any]:
        layouts, splits = [*map(asdict, self.layouts)], [[*map(list, split.pieces)] for split in self.splits]
        return {
            "layouts": layouts,
            "splits": splits,
            "names": self.names,
            "fingerprint": self.fingerprint,
            "description": self.description,
            "selection": asdict(self.selection),
            "findings": self.findings,
            "placement": self.placement,
            "hosts": [split.hosts for split in self.splits],
            "partitions": [split.partition for split in self.splits],
            "prepared": self.prepared and asdict(self.prepared),
            "read_as_names": self.read_as_names,
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> InputPlan:
        listed = zip_longest(fields["splits"], fields.get("hosts", ()), fields.get("partitions", ()))
        splits = tuple(
            Split(tuple(map(Piece._make, pieces)), tuple(hosts or ()), unit) for pieces, hosts, unit in listed
        )
        layouts = tuple(_upgraded(Layout(**layout)) for layout in fields["layouts"])
        selection, findings = Selection(**fields.get("selection", {})), map(Finding._make, fields.get("findings", ()))
        plan = cls(layouts, splits, fields["fingerprint"], fields["description"], selection, tuple(findings))
        plan = replace(plan, placement=fields.get("placement"))
        prepared = Prepared(**fields["prepared"]) if fields.get("prepared") else None
        return replace(plan, prepared=prepared, read_as_names=fields.get("read_as_names", False))


def _upgraded(layout: Layout) -> Layout:
    """A job description of format 1 or 2 names no reader."""
    if layout.format != "parquet" or layout.reader:
        return layout
    holds = "vertices" if "id" in layout.columns else "edges"
    return replace(layout, reader="hdfs_io.formats.parquet:read_parquet", holds=holds)


def plan_input(
    uris: Sequence[str] | str,
    options: ReadOptions | None = None,
    split_count: int = 1,
    hdfs_client: str = "native",
    contents: Mapping[str, str] | None = None,
) -> InputPlan:
    """Find the files and how to read each, from their first lines.

    `contents` has a digest for each file that is written anew for every job, which stands for its size and time.
    """
    # Every task imports this module for its plan, and only the client inspects.
    from hdfs_io.inspection.choosing import Chooser
    from hdfs_io.inspection.parts import check_alike
    from hdfs_io.listing import list_files

    options = options or ReadOptions()
    chooser = Chooser(options, Selection.of(options), uris)
    try:
        if directory := prepared_among(uris, hdfs_client):
            from hdfs_io.prepared.planning import plan_prepared

            return InputPlan.from_json(plan_prepared(directory, options))
        found = list_files(uris, hdfs_client)
        named = list_files(options.vertices, hdfs_client, vertices=True) if options.vertices else []
        edge_files, vertex_files = _sort_out(found, named, options)
        given = chooser.among(edge_files, "edges", lambda files: _inspect_all(files, options, None, False))
        edges = [_with_properties(file) for file in given if file.layout.holds == "edges"]
        shared = options if callable(options.format) else _for_vertices(options)
        last = edges[-1].layout if edges else None
        vertices = [file for file in given if file.layout.holds == "vertices"]
        vertices += chooser.among(vertex_files, "vertices", lambda files: _inspect_all(files, shared, last, True))
    except OSError as error:
        raise InputError(f"cannot read {error.filename or 'the input'}: {error.strerror or error}") from None
    given_twice = {file.location for file in vertices if "vertex_id" in file.layout.details} & dict(found).keys()
    if both := given_twice & dict(named).keys():
        raise InputError(f"{both.pop()} holds both the edges and the vertices: leave out --vertices")
    directed = [file.location for file in edges if not file.layout.undirected]
    if directed and (other := next((file.location for file in edges if file.layout.undirected), None)):
        raise InputError(f"{other} says that it is undirected and {directed[0]} does not: they are not one graph")
    selection, findings = chooser.settled()
    findings = [finding for file in (*edges, *vertices) for finding in file.layout.findings] + findings
    findings += findings_in([*found, *named]) + check_alike(edges, uris, options, hdfs_client)
    plan = _plan_files(
        vertices + edges, choices_made(options), contents or {}, _describe(edges, vertices, options) + chooser.remark()
    )
    return replace(plan, selection=selection, findings=tuple(summed(findings).values())).resplit(split_count)


def prepared_among(uris: Sequence[str] | str, hdfs_client: str) -> Location | None:
    """Beside other inputs, its parts are refused by their mark."""
    uris = [uris] if isinstance(uris, str | os.PathLike) else uris
    if len(uris) != 1 or (location := locate(uris[0], hdfs_client)).is_member:
        return None
    return location if location.is_dir() and (location / PREPARED_MANIFEST).exists() else None


def _for_vertices(options: ReadOptions) -> ReadOptions:
    """The edges' format and dialect say nothing of a file of vertices."""
    unset = ("format", "vertices", "columns", "delimiter", "header", "skip_lines", "parser")
    return replace(options, **{name: getattr(ReadOptions, name) for name in unset})


def _identity(layout: Layout) -> str:
    """Checkpoints hold this, so a field that a later release adds, or a reworded remark, must not change it."""
    defaults = vars(Layout("", ""))
    fields = {
        name: value
        for name, value in vars(layout).items()
        if value != defaults[name] and name not in _NO_PART_OF_IDENTITY
    }
    fields["details"] = {name: value for name, value in layout.details.items() if value and not name.endswith("_hint")}
    return json.dumps(fields, sort_keys=True)


def _plan_files(
    files: Sequence[InputFile], choices: dict[str, Any], contents: Mapping[str, str], description: str
) -> InputPlan:
    layouts: dict[str, tuple[int, Layout]] = {}
    digest = hashlib.sha256(json.dumps(choices, sort_keys=True).encode() if choices else b"")
    pieces = []
    for location, status, layout in files:
        layout = replace(layout, findings=[])
        index, _ = layouts.setdefault(json.dumps(vars(layout) | {"remarks": ""}), (len(layouts), layout))
        state = [contents[location.uri]] if location.uri in contents else [status.size, status.modified]
        digest.update(json.dumps([location.name, *state, _identity(layout)]).encode())
        positions = [position for role in layout.roles.values() for position in role]
        if choices or len(positions) > len(layout.roles) or max(positions, default=-1) >= len(layout.titles):
            digest.update(json.dumps([layout.roles, constants_of(location, layout)]).encode())
        pieces.append(Piece(location.uri, index, 0, status.size, status.size))
    unique = tuple(layout for _, layout in layouts.values())
    return InputPlan(unique, (Split(tuple(pieces)),), digest.hexdigest(), description)


def read_split(plan: InputPlan, index: int, names: bool, hdfs_client: str = "native") -> Iterator[Rows]:
    """Bounded batches. Raises InputError, or NamesFound if `names` is false and an id is not an integer.

    Whoever has read all splits must put the batches' findings to `findings.told`, since one may refuse the input.
    """
    return filter(None, (portion.read() for portion in split_portions(plan, index, names, hdfs_client)))


def split_portions(
    plan: InputPlan, index: int, names: bool, hdfs_client: str, scan: Scanner | None = None
) -> Iterator[Portion]:
    """The same, for several threads."""
    from hdfs_io.portions import portions_of

    for location, layout, start, end in open_pieces(plan, index, hdfs_client):
        if plan.prepared:
            from hdfs_io.prepared.reading import PreparedReader

            reader = PreparedReader(plan.prepared, plan.layouts, names, plan.selection, as_spans=scan is not None)
            yield from reader.portions(location, plan.splits[index].length, plan.splits[index].partition)
        else:
            yield from portions_of(location, plan.layouts[layout], start, end, names, plan.selection, scan)


def open_pieces(plan: InputPlan, index: int, hdfs_client: str) -> Iterator[tuple[Location, int, int, int | None]]:
    """Each with its layout's number and its range, which ends in None at the end of the file."""
    for piece in plan.splits[index].pieces:
        location = locate(piece.uri, hdfs_client)
        if (size := location.size()) != piece.size:
            raise InputError(f"{location} changed while the job ran: it had {piece.size:,} bytes and has {size:,}")
        yield location, piece.layout, piece.start, None if piece.end == piece.size else piece.end


_Listed = list[tuple[Location, Status]]


def _sort_out(found: _Listed, named: _Listed, options: ReadOptions) -> tuple[_Listed, _Listed]:
    """Edge files and vertex files. A Graphalytics `.e` brings the `.v` beside it."""
    sheets = [file for file in found if isinstance(file[1], Listed) and file[1].holds_vertices]
    vertices = list(named if options.vertices else sheets)
    if callable(options.format):
        return found, vertices
    companions = {location for location, _ in sheets}
    for location, _ in found:
        if match := re.fullmatch(r"(.*)\.e(\.gz|\.bz2|\.zst|\.xz)?", location.name):
            beside = [location.parent / f"{match[1]}.v{suffix}" for suffix in (match[2] or "", "")]
            companions |= {*beside, location.parent / f"{match[1]}.properties"}
            if not options.vertices:
                vertices += [(file, file.status()) for file in beside if file.exists()][:1]
    companions |= {location for location, _ in vertices}
    return [file for file in found if file[0] not in companions], vertices


def _with_properties(file: InputFile) -> InputFile:
    """A Graphalytics data set says in a third file whether it is directed."""
    stem, dot, _ = file.location.name.rpartition(".e")
    properties = file.location.parent / f"{stem}.properties"
    if not (dot and re.search(r"\.e(\.\w+)?$", file.location.name) and properties.exists()):
        return file
    undirected = re.search(rb"(?m)^graph\..*\.directed\s*=\s*false", properties.read_bytes())
    return file._replace(layout=replace(file.layout, undirected=bool(undirected)))


def _inspect_all(files: _Listed, options: ReadOptions, previous: Layout | None, vertices: bool) -> list[InputFile]:
    from concurrent.futures import ThreadPoolExecutor

    from hdfs_io.inspection.containers import amended, completed, inspect_by_mark, inspect_by_text
    from hdfs_io.inspection.parts import TextParts, without_notes
    from hdfs_io.streams import Head, read_head

    def opened(file: tuple[Location, Status]) -> list[InputFile] | Head:
        marked = None if callable(options.format) or options.parser else inspect_by_mark(*file, options, vertices)
        return read_head(file[0], options) if marked is None else marked

    files = [file for file in without_notes(files) if file[1].size]
    text = TextParts(files, options, previous, vertices)
    inspected: list[InputFile] = []
    with ThreadPoolExecutor(8) as pool:
        for first in range(0, len(files), _HEADS_AT_ONCE):
            batch = files[first : first + _HEADS_AT_ONCE]
            for (location, status), head in zip(
                batch, (pool.map if batch[0][0].root else map)(opened, batch), strict=True
            ):
                if isinstance(head, list):
                    inspected += head
                elif head.lines or not head.complete:
                    layouts = (
                        None if callable(options.format) or options.parser else inspect_by_text(head, options, vertices)
                    )
                    if layouts is None:
                        layouts = [amended(head, text.inspect(head), options)]
                    inspected += [InputFile(location, status, layout) for layout in layouts]
    return completed(text.settled(inspected), options, vertices)


def _describe(edges: list[InputFile], vertices: list[InputFile], options: ReadOptions) -> str:
    if not edges:
        return "vertices without edges" if vertices else "an empty graph"
    layouts = [file.layout for file in edges]
    first, weights = layouts[0], "weighted" if any(layout.weighted for layout in layouts) else "unweighted"
    facts = [
        _distinct(layout.compression for layout in layouts),
        _distinct(layout.encoding for layout in layouts if layout.encoding != "utf-8"),
        first.remarks,
        "decimal commas" if first.decimal == "," else "",
        "undirected" if first.undirected else "",
        "" if options.parser else weights,  # which only the parser knows
        f"{len(edges):,} files" if len(edges) > 1 else "",
    ]
    description = f"{_distinct(layout.format for layout in layouts)} ({', '.join(filter(None, facts))})"
    if vertices:
        location, _, layout = vertices[0]
        description += f", vertices from {location.name}" + " and others" * (len(vertices) > 1)
        description += f" ({layout.remarks})" if layout.remarks else ""
    return description


def _distinct(words: Iterable[str | None]) -> str:
    return " and ".join(dict.fromkeys(filter(None, words)))
