"""Whether a folder is a table or lies in one, and then its live files."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache

from hdfs_io.errors import InputError
from hdfs_io.lakes import LiveFile, delta, iceberg, superseded
from hdfs_io.listed import Entry, noted
from hdfs_io.locations import Location
from hdfs_io.stores import Status

_OF_A_TABLE = re.compile(r".*=.*|data|.*\.(parquet|orc|avro)")
_SIGNS = (delta.LOG, "metadata", ".hoodie")


class Tables:
    def __init__(self) -> None:
        self._around = cache(self._live_around)

    def live_in(self, folder: Location, names: Collection[str]) -> list[Entry] | None:
        """None unless this folder, which has these children, is a table's."""
        if delta.LOG in names:
            return _with_statuses(folder, delta.live_files(folder))
        if "metadata" in names and _is_icebergs(folder / "metadata"):
            return self.of_metadata(iceberg.current_metadata(folder / "metadata"))
        if any(name.startswith(".hoodie") for name in names):  # a partition has such a file too
            superseded.check_hudi(next((each for each in _upwards(folder) if (each / ".hoodie").is_dir()), folder))
        if all(name in names for name in ("snapshot", "schema", "manifest")):
            raise InputError(f"{folder} is a Paimon table, which is not read: save it as Parquet")
        return None

    def of_metadata(self, file: Location) -> list[Entry]:
        return _with_statuses(file.parent.parent, iceberg.live_files(file))

    def live_among(self, entries: Sequence[Entry]) -> list[Entry] | None:
        """Of a partition of a table, or of a glob over its files. None unless they all lie in tables."""
        tables = {location.parent: self._around(location.parent) for location, _ in entries}
        if None in tables.values():
            return None
        chosen = {location for location, _ in entries}
        files = {file[0]: file for live in tables.values() for file in live or ()}
        live = [file for location, file in files.items() if not chosen.isdisjoint(_upwards(location))]
        # A folder of other data may lie beside a table's files, and is then no part of it.
        return live if live or any(_OF_A_TABLE.fullmatch(each.name) for each in chosen) else None

    def _live_around(self, folder: Location) -> list[Entry] | None:
        names = []
        with suppress(OSError):  # one may be allowed to read a folder, and not the one above it
            names = [name for name in _SIGNS if (folder / name).is_dir()]
        if (live := self.live_in(folder, names)) is None and ("=" in folder.name or folder.name == "data"):
            return self._around(folder.parent)
        return live


def _is_icebergs(metadata: Location) -> bool:
    with suppress(PermissionError):
        return metadata.is_dir() and any(iceberg.METADATA.fullmatch(file.name) for file in metadata.list())
    return False


def _upwards(location: Location) -> Iterator[Location]:
    while location != location.parent:
        yield location
        location = location.parent


def _with_statuses(table: Location, files: Sequence[LiveFile]) -> list[Entry]:
    """In the order of a plain folder, with one request for each of their folders."""

    @cache
    def listed(folder: Location) -> dict[Location, Status]:
        return dict(folder.entries()) if folder.exists() else {}

    entries = []
    for location, size, layout in sorted(files, key=lambda file: file.location.uri.split("/")):
        if not (status := listed(location.parent).get(location)) or status.size < size:
            raise InputError(f"{location} is live in the table {table}, and is {'truncated' if status else 'missing'}")
        entries.append(noted((location, status), layout=layout))
    return entries
