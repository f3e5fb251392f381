"""The files that a path, a directory, a glob, an archive or a table stands for."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.lakes import superseded
from hdfs_io.lakes.finding import Tables
from hdfs_io.listed import Entry, noted
from hdfs_io.locations import Location, locate

UNFINISHED = "_UNFINISHED"  # in an output that is being moved into place on an object store
_CLUTTER = re.compile(r"Thumbs\.db|desktop\.ini|.*_\$folder\$")
_ARCHIVE = re.compile(r"(?i).*\.(zip|xls[xm]|tgz|tbz2?|txz|tar(\.\w+)?)")
_NEVER_EMPTY = re.compile(rf"{_ARCHIVE.pattern}|.*\.(parquet|orc|avro|seq|graphml|gexf|gml|net)")
_MAP_FILE = ({"data", "index"}, {"data", "index", "bloom"})


def list_files(uris: str | Sequence[str], hdfs_client: str, vertices: bool = False) -> list[Entry]:
    """In order of name, through any subdirectories, without the hidden files and markers that Hadoop skips."""
    walk, files = _Walk(vertices), []
    for uri in [uris] if isinstance(uris, str | os.PathLike) else uris:
        location = locate(uri, hdfs_client)
        if not (matches := location.glob()):
            raise InputError(f"the input {location} does not exist")
        if matches == [location]:
            files += walk.named((location, location.status()))
        else:
            entries = [(match, match.status()) for match in matches if not _CLUTTER.fullmatch(match.name)]
            live = walk.tables.live_among(entries)
            siblings = (list(group) for _, group in groupby(entries, lambda entry: entry[0].parent))
            files += live if live is not None else [file for group in siblings for file in walk.children(group)]
    return files


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or (name.startswith("_") and "=" not in name) or bool(_CLUTTER.fullmatch(name))


class _Walk:
    def __init__(self, vertices: bool) -> None:
        self._vertices, self.tables = vertices, Tables()

    def named(self, entry: Entry) -> list[Entry]:
        """A path that the user gave in full."""
        location, status = entry
        if status.is_dir:
            live = self.tables.live_among([entry])
            return self._folder(location) if live is None else live
        _check_file(location)
        if not status.size and _NEVER_EMPTY.fullmatch(location.name):
            raise InputError(f"{location} is empty, which no file of its format is: it may be truncated")
        if location.name.endswith((".metadata.json", ".metadata.json.gz")):
            return self.tables.of_metadata(location)
        return self._file(entry, True)

    def children(self, entries: list[Entry]) -> Iterator[Entry]:
        if not any(status.is_dir and superseded.ACID_FOLDER.fullmatch(child.name) for child, status in entries):
            for entry in entries:
                yield from self._folder(entry[0]) if entry[1].is_dir else self._file(entry, False)
            return
        live = superseded.live_in_acid([child for child, _ in entries])
        cause = "is read as an insert-only Hive ACID table: rows of an open or aborted transaction would be read too"
        doubt = Finding("acid", f"{entries[0][0].parent} {cause}")
        for child, status in (entry for entry in entries if entry[0] in live):
            files = self._folder(child) if status.is_dir else [(child, status)]
            yield from (noted(file, findings=[doubt]) for file in files if not file[0].name.endswith("_flush_length"))

    def _folder(self, location: Location) -> list[Entry]:
        entries = location.entries()
        names = {child.name for child, _ in entries}
        if {UNFINISHED, "_SUCCESS"} & names == {UNFINISHED}:
            raise InputError(f"{location} is a job's unfinished output: wait for it, or delete it")
        if (live := self.tables.live_in(location, names)) is not None:
            return live
        entries = [entry for entry in entries if not _is_hidden(entry[0].name)]
        if {child.name for child, status in entries if not status.is_dir} in _MAP_FILE:
            with (location / "index").open() as index:
                entries = entries[-2:-1] if index.read(3) == b"SEQ" else entries
        files = list(self.children(entries))
        if "_spark_metadata" in names:
            committed = superseded.committed_by_stream(location / "_spark_metadata")
            files = [file for file in files if file[0].name in committed]
        return files

    def _file(self, entry: Entry, is_named: bool) -> list[Entry]:
        """Among many files, only those that are called like archives are opened to see."""
        location, status = entry
        _check_file(location)
        if location.is_member or not status.size or not (is_named or _ARCHIVE.fullmatch(location.name)):
            return [entry]
        if not (inside := location.as_folder(status)):
            if _ARCHIVE.fullmatch(location.name) and _is_stump(entry):
                raise InputError(f"the archive {location} is truncated or corrupt")
            return [entry]
        from hdfs_io.archive_contents import data_among, sheets_among

        if inside.is_workbook:
            return sheets_among(location, inside.entries(), self._vertices)
        return data_among(location, self._folder(inside), self._vertices)


def _is_stump(entry: Entry) -> bool:
    """Too little of an archive to know it by."""
    name, size = entry[0].name.lower(), entry[1].size
    return size < 4 or name.endswith(".xlsx") or name.endswith(".tar") and size < 512


def _check_file(location: Location) -> None:
    if location.name.endswith("._COPYING_"):
        raise InputError(f"{location} is an unfinished upload: wait for it, or delete it")
    if not (location.root or location.is_member or os.path.isfile(location.path)):
        raise InputError(
            f"{location} is a pipe, a device or a broken link: several tasks must read it, so save it first"
        )
