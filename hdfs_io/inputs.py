"""A job's input: planned once on the client, then read split by split on the workers."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from hdfs_io.errors import InputError
from hdfs_io.layout import INPUT_FORMATS, Layout, ReadOptions
from hdfs_io.listing import list_files
from hdfs_io.locations import Location, locate
from hdfs_io.stores import Status

if TYPE_CHECKING:
    from hdfs_io.rows import Rows

__all__ = ["INPUT_FORMATS", "InputPlan", "ReadOptions", "plan_input", "read_split"]

MIN_SPLIT_BYTES = 4 << 20
_HEADS_AT_ONCE = 64
_MOST_METIS_SPLITS = 3


class InputFile(NamedTuple):
    location: Location
    status: Status
    layout: Layout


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

    @property
    def size(self) -> int:
        return sum(split.length for split in self.splits)

    @property
    def names(self) -> bool:
        return any(layout.names for layout in self.layouts)

    @property
    def weighted(self) -> bool:
        return any(layout.weighted for layout in self.layouts)

    @property
    def undirected(self) -> bool:
        return any(layout.undirected for layout in self.layouts)

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: value for layout in self.layouts for name, value in layout.parameters.items()}

    def resplit(self, count: int) -> InputPlan:
        """The same input in about `count` splits: fewer if it is small or compressed, and none if it is empty."""
        target = max(MIN_SPLIT_BYTES, -(-self.size // max(1, count)))
        splits: list[list[Piece]] = []
        room = 0
        for file in (piece for split in self.splits for piece in split.pieces if piece.start == 0):
            layout = self.layouts[file.layout]
            parts = -(-file.size // target) if layout.splittable else 1
            if layout.format == "metis":  # a split must count the lines ahead of it, and so read them
                parts = min(parts, _MOST_METIS_SPLITS)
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
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> InputPlan:
        splits = tuple(Split(tuple(Piece(*piece) for piece in pieces)) for pieces in fields["splits"])
        layouts = tuple(Layout(**layout) for layout in fields["layouts"])
        return cls(layouts, splits, fields["fingerprint"], fields["description"])


def plan_input(
    uris: Sequence[str] | str, options: ReadOptions | None = None, split_count: int = 1, hdfs_client: str = "native"
) -> InputPlan:
    """Find the files and how to read each, from their first lines."""
    options = options or ReadOptions()
    try:
        found = list_files(uris, hdfs_client)
        edge_files, vertex_files = _sort_out(found, options, hdfs_client)
        edges = [_with_properties(file) for file in _inspect_all(edge_files, options, None, False)]
        shared = (
            options if callable(options.format) else ReadOptions(encoding=options.encoding, decimal=options.decimal)
        )
        vertices = _inspect_all(vertex_files, shared, edges[-1].layout if edges else None, True)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or 'the input'}: {error.strerror or error}") from None
    directed = [file.location for file in edges if not file.layout.undirected]
    if directed and (other := next((file.location for file in edges if file.layout.undirected), None)):
        raise InputError(f"{other} says that it is undirected and {directed[0]} does not: they are not one graph")
    return _plan_files(vertices + edges, split_count, _describe(edges, vertices, options))


def _identity(layout: Layout) -> str:
    """Checkpoints hold this, so a field that a later release adds, or a reworded remark, must not change it."""
    defaults = vars(Layout("", ""))
    fields = {name: value for name, value in vars(layout).items() if value != defaults[name] and name != "remarks"}
    fields["details"] = {name: value for name, value in layout.details.items() if value and not name.endswith("_hint")}
    return json.dumps(fields, sort_keys=True)


def _plan_files(files: Sequence[InputFile], split_count: int, description: str) -> InputPlan:
    layouts: dict[str, tuple[int, Layout]] = {}
    digest = hashlib.sha256()
    pieces = []
    for location, status, layout in files:
        key = _identity(layout)
        index, _ = layouts.setdefault(key, (len(layouts), layout))
        digest.update(json.dumps([location.name, status.size, status.modified, key]).encode())
        pieces.append(Piece(location.uri, index, 0, status.size, status.size))
    unique = tuple(layout for _, layout in layouts.values())
    return InputPlan(unique, (Split(tuple(pieces)),), digest.hexdigest(), description).resplit(split_count)


def read_split(plan: InputPlan, index: int, names: bool, hdfs_client: str = "native") -> Iterator[Rows]:
    """Bounded batches. Raises InputError, or NamesFound if `names` is false and an id is not an integer."""
    from hdfs_io.reading import read_piece

    for piece in plan.splits[index].pieces:
        location = locate(piece.uri, hdfs_client)
        if (size := location.size()) != piece.size:
            raise InputError(f"{location} changed while the job ran: it had {piece.size:,} bytes and has {size:,}")
        end = None if piece.end == piece.size else piece.end
        yield from read_piece(location, plan.layouts[piece.layout], piece.start, end, names)


_Listed = list[tuple[Location, Status]]


def _sort_out(found: _Listed, options: ReadOptions, hdfs_client: str) -> tuple[_Listed, _Listed]:
    """Edge files and vertex files. A Graphalytics `.e` brings the `.v` beside it."""
    vertices = list_files(options.vertices, hdfs_client) if options.vertices else []
    if callable(options.format):
        return found, vertices
    companions = set()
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
    # Every task imports this module for its plan, and only the client inspects.
    from concurrent.futures import ThreadPoolExecutor

    from hdfs_io.inspection import inspect
    from hdfs_io.streams import read_head

    files = [file for file in files if file[1].size]
    inspected = []
    with ThreadPoolExecutor(8) as pool:
        for first in range(0, len(files), _HEADS_AT_ONCE):
            batch = files[first : first + _HEADS_AT_ONCE]
            heads = (pool.map if batch[0][0].root else map)(lambda file: read_head(file[0], options), batch)
            for (location, status), head in zip(batch, heads, strict=True):
                if head.complete and not head.lines:
                    continue
                previous = inspect(head, options, previous, vertices)
                inspected.append(InputFile(location, status, previous))
    return inspected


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
