"""The file that makes a directory a prepared graph."""

from __future__ import annotations

import json
import zlib
from dataclasses import asdict, dataclass, field
from typing import Any

from hdfs_io.errors import InputError
from hdfs_io.locations import Location
from hdfs_io.marks import PREPARED_MANIFEST
from hdfs_io.prepared.parts import Seal, damaged

FORMAT_VERSION = 1
# Raise it when the same rows give another built partition. Those of another version are passed over, not refused.
BUILD_VERSION = 1
ROWS = "rows"  # the folder of the records in their order. Each form of built partitions has one beside it


@dataclass(frozen=True)
class Manifest:
    plan: dict[str, Any]  # the original input's, as JSON and without its splits
    size: int  # of the original input, from which a job's partitions follow
    options: dict[str, Any]  # those fields of ReadOptions that were given
    undirected: bool
    files: list[Any]  # for each of the original files, its URI and its layout's number
    edges: int
    found: list[str]  # the keys of the readers' findings
    unread_titles: list[str]  # keys of JSON lines that came too late to be columns
    rows: list[Any]  # for each part its Seal, and whether it holds more than edges
    built: dict[str, list[Any]] = field(default_factory=dict)  # by form, a Seal for each partition
    ranges: list[int] = field(default_factory=list)  # of ids, by which they are placed; empty for hashing
    build_version: int = BUILD_VERSION

    def write(self, directory: Location) -> None:
        body = json.loads(json.dumps({"version": FORMAT_VERSION, **asdict(self)}))
        (directory / PREPARED_MANIFEST).delete()
        (directory / PREPARED_MANIFEST).write_bytes(json.dumps(body | {"crc32": _crc_of(body)}).encode())

    @classmethod
    def read(cls, directory: Location) -> Manifest:
        """And check that every part is there."""
        location = directory / PREPARED_MANIFEST
        try:
            body = json.loads(location.read_bytes())
            intact = body.pop("crc32") == _crc_of(body)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise damaged(location, "cannot be read") from None
        if not intact:
            raise damaged(location, "fails its checksum")
        if (version := body.pop("version")) > FORMAT_VERSION:
            raise InputError(f"{directory} is a prepared graph of format {version}, which needs a newer Giraphy")
        manifest = cls(**body)
        for folder, seals in {ROWS: [seal for seal, _ in manifest.rows], **manifest.built}.items():
            _check_sizes(directory / folder, list(map(Seal._make, seals)))
        return manifest


def _crc_of(body: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(body, sort_keys=True).encode())


def _check_sizes(folder: Location, seals: list[Seal]) -> None:
    sizes = {part.name: status.size for part, status in folder.entries()} if folder.exists() else {}
    for name, size, _ in seals:
        if name not in sizes:
            raise damaged(folder / name, "is missing")
        if sizes[name] != size:
            raise damaged(folder / name, f"has {sizes[name]:,} bytes, not {size:,}")
